-- The loss coefficient from temperatures and from the heat balance, hour by hour.
select campaign, origin, hour, loss_from_temperatures_w_m2_k, loss_from_balance_w_m2_k
from thermal_by_hour
where coalesce(loss_from_temperatures_w_m2_k, loss_from_balance_w_m2_k) is not null
order by all;

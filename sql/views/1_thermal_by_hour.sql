-- One row per campaign and hour of the local day: surface temperatures and loss coefficients over the day.
create or replace view thermal_by_hour as
select
    campaign,
    origin,
    local_hour as hour,
    avg(columns('^t_.*_c$')),
    avg(columns('^loss_from_')),
    avg(tank_loss_ratio) as tank_loss_ratio
from thermal
where local_hour is not null
group by all;

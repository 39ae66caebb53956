-- One row per instant of the days on which a campaign has the most accepted periods.
with best_days as (
    select day
    from test_days
    left join periods using (campaign, day)
    where campaign = $campaign and covered_h > 0
    group by day
    order by count(*) filter (accepted) desc, max(useful_energy_kwh) desc, day
    limit $most
)

select day, time, irradiance_w_m2, ghi_w_m2, useful_gain_w, electric_power_w, t_in_c, t_out_c, t_amb_c
from performance
where campaign = $campaign and day in (select day from best_days)
order by time;

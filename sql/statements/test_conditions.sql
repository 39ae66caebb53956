-- One row per campaign and flow rate with a curve: the days and the weather of the points that it rests on.
select
    campaign,
    residuals.mass_flow_kg_s,
    coalesce(list(distinct day order by day) filter (day is not null), []) as days,
    round(avg(t_amb_c), 6) as t_amb_c,
    round(avg(wind_m_s), 6) as wind_m_s
from residuals
join periods using (campaign, file, line)
where list_contains($models, model) and residuals.start_time is not distinct from periods.start_time
group by all;

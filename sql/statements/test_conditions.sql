-- One row per campaign and flow rate with a curve: the days, weather and residuals of the points that it rests on.
with points as (
    select campaign, mass_flow_kg_s, file, line, start_time, residual
    from residuals
    where list_contains($models, model) and ($campaigns::varchar[] is null or campaign in (select unnest($campaigns::varchar[])))
),

weather as (
    select
        campaign,
        points.mass_flow_kg_s,
        coalesce(list_sort(list(distinct day) filter (day is not null)), []) as days,
        round(avg(t_amb_c), 6) as t_amb_c,
        round(avg(wind_m_s), 6) as wind_m_s
    from points
    join periods using (campaign, file, line)
    where points.start_time is not distinct from periods.start_time
    group by all
),

means as (
    select campaign, mass_flow_kg_s, epoch_us(start_time) // 1800000000 as half_hour, avg(residual) as residual
    from points
    where start_time is not null
    group by all
),

series as (
    select campaign, mass_flow_kg_s, list(half_hour order by half_hour) as half_hours, list(residual order by half_hour) as residuals
    from means
    group by all
)

select weather.*, coalesce(half_hours, []) as half_hours, coalesce(residuals, []) as residuals
from weather
left join series using (campaign, mass_flow_kg_s);

-- One row per stretch of one file's rows, in microseconds since 1970. A long pause ends a stretch.
with steps as (
    select epoch_us(time) as at_us, at_us - lag(at_us) over (order by time) as step_us
    from file_rows
    where campaign = $campaign and source = $source and file = $file
),

numbered as (select at_us, count(*) filter (step_us > $pause_us) over (order by at_us) as stretch from steps)

select min(at_us), max(at_us)
from numbered
group by stretch
order by stretch;

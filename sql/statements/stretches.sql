-- One row per stretch of one file's rows, in microseconds since 1970. A long pause ends a stretch.
with own as (select line, time from file_rows where campaign = $campaign and source = $source and file = $file),

-- A last row with a faulty cell may have been caught half written, and must not replace a whole one.
unfinished as (
    select line
    from rejects
    where campaign = $campaign and source = $source and file = $file and line = (select max(line) from own)
),

steps as (
    select epoch_us(time) as at_us, at_us - lag(at_us) over (order by time) as step_us
    from own
    anti join unfinished using (line)
),

numbered as (select at_us, count(*) filter (step_us > $pause_us) over (order by at_us) as stretch from steps)

select min(at_us), max(at_us)
from numbered
group by stretch
order by stretch;

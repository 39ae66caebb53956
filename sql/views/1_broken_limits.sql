-- One row per rejected or picked period and limit that it broke.
create or replace view broken_limits as
with each_limit as (
    select campaign, origin, day, start_time, file, line, unnest(broken, recursive := true)
    from periods
)
select *, abs(value - allowed) as excess
from each_limit;

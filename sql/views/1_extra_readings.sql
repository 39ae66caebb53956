-- One row per landed row and extra column, in the user's own names and units.
create or replace view extra_readings as
with counted as (
    select campaign, source, file, line, time, extra
    from file_rows
    anti join set_aside using (campaign, source, file, line)
)
select campaign, time, name, extra[position] as value, unit, source, file, line
from counted
join extra_columns using (campaign, source);

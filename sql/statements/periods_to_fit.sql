-- One row per period of some campaigns, in order of time. Points without one keep the order of their files.
select * exclude (origin, broken, unchecked)
from periods
where campaign in (select unnest($campaigns::varchar[])) and (accepted or campaign in (select unnest($with_rejected::varchar[])))
order by campaign, start_time, length(file), file, line;

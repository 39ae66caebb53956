-- One row per period of a campaign, in order of time. Points without one keep the order of their files.
select * exclude (campaign, origin, broken, unchecked)
from periods
where campaign = $campaign and (accepted or $with_rejected)
order by start_time, length(file), file, line;

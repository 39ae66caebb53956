-- The laboratory's own figures beside sunrig's, row by row.
select campaign, file, line, time, reported_gain_w, useful_gain_w, reported_efficiency, efficiency
from performance
where coalesce(reported_gain_w, reported_efficiency) is not null
order by campaign, time, file, line;

-- One row per rejected cell of a campaign whose row has a time.
select "column", time
from rejects
join file_rows using (campaign, source, file, line)
where campaign = $campaign and "column" is not null and time is not null;

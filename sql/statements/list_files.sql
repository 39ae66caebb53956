-- One row per raw file and source of a campaign: those of its versions that still count.
insert into files by name
select * exclude (file, sequence, superseded)
from file_versions
where campaign = $campaign and superseded is null
order by source, path;

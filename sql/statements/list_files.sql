-- One row per raw file and source of some campaigns: those of its versions that still count.
insert into files by name
select * exclude (file, sequence, superseded)
from file_versions
where campaign in (select unnest($campaigns::varchar[])) and superseded is null
order by campaign, source, path;

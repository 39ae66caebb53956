-- One row per raw file and source: those of its versions that still count.
create or replace view files as
select * exclude (file, sequence, superseded, readings_digest, recheck_after)
from file_versions
where superseded is null
order by campaign, source, path;

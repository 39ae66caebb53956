-- One row per file that is gone from disk, and whose readings a file on disk holds under other times.
select gone.campaign, gone.path, min(present.path) as other_path
from file_versions as gone
join file_versions as present using (campaign, source, readings_digest)
where campaign in (select unnest($campaigns::varchar[]))
    and not gone.on_disk and gone."rows" > 0 and present.on_disk and present."rows" > 0
    and gone.first_time != present.first_time
group by gone.campaign, gone.path
order by gone.campaign, gone.path;

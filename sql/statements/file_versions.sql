-- One row per version of a raw file and source, of one campaign or of all, with its times as microseconds since 1970.
select * replace (
    epoch_us(first_time) as first_time, epoch_us(last_time) as last_time, epoch_us(recheck_after) as recheck_after
)
from file_versions
where $campaign::varchar is null or campaign = $campaign
order by file, sequence, source;

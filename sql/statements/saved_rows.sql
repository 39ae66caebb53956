-- One row per landed row and per reject of one file and source, as a line of JSON. Only rejects have a reason.
with everything as (
    select * exclude (campaign, source, file) replace (epoch_us(time) as time)
    from file_rows
    where campaign = $campaign and source = $source and file = $file

    union all by name

    select line, "column", value, reason
    from rejects
    where campaign = $campaign and source = $source and file = $file
)

-- Patching an empty object leaves the nulls out.
select json_merge_patch('{}', to_json(everything))::varchar
from everything
order by line, reason, "column";

-- One row per campaign, column and reason among the rejects, in the given files or in all: the commonest first.
select
    campaign,
    "column",
    reason,
    count(*) as cells,
    first(file order by file, line) as file,
    first(line order by file, line) as line,
    first(value order by file, line) as value
from rejects
where campaign in (select unnest($campaigns::varchar[]))
    and ($files::varchar[] is null or file in (select unnest($files::varchar[])))
group by campaign, "column", reason
order by campaign, cells desc, "column", reason;

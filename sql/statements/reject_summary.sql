-- One row per column and reason among a campaign's rejects, in the given files or in all: the commonest first.
select
    "column",
    reason,
    count(*) as cells,
    first(file order by file, line) as file,
    first(line order by file, line) as line,
    first(value order by file, line) as value
from rejects
where campaign = $campaign and ($files::varchar[] is null or file in (select unnest($files::varchar[])))
group by "column", reason
order by cells desc, "column", reason;

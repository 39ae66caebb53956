-- One row per pair of a campaign's files that disagree, with the first line on which they do.
select campaign, file, kept_file, count(*) as "rows", min(line) as line, arg_min(conflict, line) as conflict
from conflicts
where campaign in (select unnest($campaigns::varchar[]))
group by campaign, file, kept_file
order by campaign, file, kept_file;

-- One row per pair of a campaign's files that disagree, with the first line on which they do.
select file, kept_file, count(*) as "rows", min(line) as line, arg_min(conflict, line) as conflict
from conflicts
where campaign = $campaign
group by file, kept_file
order by file, kept_file;

-- Cells and rows that were left out, by file and reason.
select file, "column", reason, count(*) as cells, min(line) as first_line
from rejects
group by all
order by all;

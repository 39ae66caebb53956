-- One row per reject of a version whose row, or whose stretch of lines, a later version has replaced.
with kept as (select line from file_rows where campaign = $campaign and source = $source and file = $file)

delete from rejects
where campaign = $campaign and source = $source and file = $file and if(
    "column" is null,
    not coalesce(line between (select min(line) from kept) and (select max(line) from kept), false),
    line not in (select line from kept)
);

-- One row per reject of a version whose row, or whose stretch of lines, is not among the kept lines.
delete from rejects
where campaign = $campaign and source = $source and file = $file and if(
    "column" is null,
    not coalesce(line between (select min(line) from incoming) and (select max(line) from incoming), false),
    line not in (select line from incoming)
);

-- One row per landed row of a file with parts: its member of a zip, its sheet or its table, and its own line there.
create or replace view part_lines as
select campaign, source, file, line, time, parts[line // 10000000 + 1] as part, line % 10000000 as part_line
from file_rows
join (select campaign, source, path as file, parts from files where parts is not null) using (campaign, source, file);

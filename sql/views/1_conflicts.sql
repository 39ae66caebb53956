-- One row per overlapping row that disagrees with the one that was kept.
create or replace view conflicts as
select campaign, time, file, line, kept_file, kept_line, conflict
from set_aside
where conflict is not null;

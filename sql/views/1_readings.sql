-- One row per landed row, in standard units. A row that several files hold appears once.
create or replace view readings as
select * exclude (shift_s, span_s, repeat, extra)
from file_rows
anti join set_aside using (campaign, source, file, line);

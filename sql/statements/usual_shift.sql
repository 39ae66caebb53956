-- One row: the usual time from a row's stamp to its middle, among some of a campaign's sources.
select coalesce(mode(shift_s), 0)
from file_rows
where campaign = $campaign and source in (select unnest($sources));

-- Format 6: where a file's times came from, its sheets or members, and rows that are means over a written span.

alter table files add column clock varchar;
alter table files add column parts varchar[];
alter table file_versions add column clock varchar;
alter table file_versions add column parts varchar[];
alter table file_rows add column span_s double;

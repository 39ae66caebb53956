-- Every table and column, with its meaning.
select table_name, column_name, comment
from duckdb_columns()
where not internal
order by table_name, column_index;

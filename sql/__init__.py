"""The warehouse: migrations, views, saved queries, and the only code that opens DuckDB."""

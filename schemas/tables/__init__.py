"""Every table and view, declared once. pandera's schemas, DuckDB's comments and the dictionary come from here."""

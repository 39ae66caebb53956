"""Physics and statistics as pure functions: no files, database or Prefect."""

"""Physics and statistics as pure functions: no files, database or Prefect. `campaign_tables` is the way in."""

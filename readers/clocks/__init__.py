"""From a table's time columns to a time in UTC for each row."""

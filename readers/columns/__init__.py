"""From a table's columns to measured values: which column, its numbers, its unit, and rows that are no data."""

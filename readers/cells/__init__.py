"""What the text of one cell or heading means: a number, a date, a time of day, a name with its unit."""

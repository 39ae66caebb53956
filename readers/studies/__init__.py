"""Studies: the table of runs, and its expansion into campaigns."""

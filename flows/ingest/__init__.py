"""The pipeline: plan what is new, land its rows, derive their days, fit, and compare."""

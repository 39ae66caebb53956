"""The ingest: scan the lab, plan, parse what is new, derive its days, fit, and compare."""

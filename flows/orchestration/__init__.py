"""Prefect and Dask: the server, the thin flows over the jobs, and the schedule. Only this folder imports them."""

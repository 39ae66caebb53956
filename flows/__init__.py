"""The jobs: plain functions, and the thin Prefect flows that run them."""

"""What changes a lab or runs on a schedule. Each job is a plain function, which Prefect may run."""

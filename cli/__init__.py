"""The command line. Each command passes its arguments to `api`, and prints what comes back."""

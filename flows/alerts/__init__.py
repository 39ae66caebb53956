"""Tell people when a problem begins, and when it ends."""

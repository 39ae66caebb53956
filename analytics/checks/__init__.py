"""Checks of a campaign's data: against a rating, and for faults that valid-looking rows can hide."""

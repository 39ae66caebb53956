"""Least squares, and the arithmetic of uncertainty. It knows nothing of collectors."""

"""A value with its uncertainty."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Interval:
    """A value with its standard uncertainty and the ends of its 95 % interval, where those are known."""

    value: float
    u: float | None = None
    low95: float | None = None
    high95: float | None = None

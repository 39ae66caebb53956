"""A figure as data. Its picture and its CSV file are both made from this, so they cannot differ."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

from ..text.formats import for_excel, to_csv
from .notation import as_plain

Z95 = 1.96  # From a standard uncertainty to a 95 % interval, where no scatter sets the degrees of freedom.
Ends = tuple[float | None, float | None]
_COLUMNS = (
    *("panel", "series", "x", "y", "x_low95", "x_high95", "y_low95", "y_high95"),
    *("x_quantity", "y_quantity", "values_from", "campaign", "origin"),
)


class NotPossible(Exception):
    """The chosen data do not allow a figure. The message says why."""


class Point(NamedTuple):
    """A `y` of None breaks a line. The ends are those of 95 % intervals."""

    x: float
    y: float | None
    y_ends: Ends = (None, None)
    x_ends: Ends = (None, None)


def around(value: float, u: float | None) -> Ends:
    """Return the ends of the 95 % interval for a standard uncertainty."""
    return (value - Z95 * u, value + Z95 * u) if u and math.isfinite(u) else (None, None)


@dataclass(frozen=True, kw_only=True)
class Series:
    """Series with one `label` have one colour, marker and dash, and share an entry of the legend."""

    label: str
    points: Sequence[Point]
    drawn_as: Literal["markers", "line", "both"]
    values_from: Literal["readings", "fit", "model"]
    campaigns: Sequence[str]
    origin: str
    remark: str = ""  # It follows the label in the legend, as a line's equation does.


@dataclass(frozen=True, kw_only=True)
class Panel:
    x_title: str
    y_title: str
    series: list[Series]
    heading: str = ""
    note: str = ""  # It stands at the foot of the figure.
    from_zero: bool = False
    x_ticks: Sequence[float] | None = None
    categories: Sequence[str] = ()  # The names of the rows at y = 0, 1, …, from the top.

    @property
    def is_simulated(self) -> bool:
        return all(series.origin == "simulated" for series in self.series)


@dataclass(frozen=True)
class Figure:
    name: str
    panels: list[Panel]
    caption: str
    _: KW_ONLY
    stacked: bool = False  # Its panels share one x axis, in one column.
    left_out: Sequence[str] = ()  # The campaigns that have no data for it.
    # These two decide what the caption must say of each campaign.
    has_intervals: bool = False
    uses_irradiance: bool = False


def has_bars(panels: Sequence[Panel]) -> bool:
    """Tell whether any marker has an error bar. With instruments that are declared exact, none has."""
    marked = (series for panel in panels for series in panel.series if series.drawn_as != "line")
    return any(point.y_ends[0] is not None or point.x_ends[0] is not None for one in marked for point in one.points)


def panel_letter(index: int) -> str:
    return chr(ord("a") + index)


def figure_csv(figure: Figure) -> bytes:
    """Return one row for each point of the figure."""
    rows = []
    for index, panel in enumerate(figure.panels):
        name = f"({panel_letter(index)}) {panel.heading}".strip() if len(figure.panels) > 1 else panel.heading
        titles = (as_plain(panel.x_title), as_plain(panel.y_title))
        for series in panel.series:
            for x, y, y_ends, x_ends in series.points:
                if y is None:
                    continue
                numbers = [None if value is None else float(f"{value:.6g}") for value in (x, y, *x_ends, *y_ends)]
                cells = [
                    name,
                    series.label,
                    *numbers,
                    *titles,
                    series.values_from,
                    "; ".join(series.campaigns),
                    series.origin,
                ]
                row = dict(zip(_COLUMNS, cells, strict=True))
                rows.append(row | {"y": panel.categories[round(y)]} if panel.categories else row)
    return for_excel(to_csv(_COLUMNS, rows)).encode()

"""Draw a figure with matplotlib, as PDF with embedded fonts, SVG with editable text, and PNG at 600 dpi."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib import _mathtext
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from .figure import Figure, Series
from .layout import FONTS, HANDLE_PT, LINE_PT, SIMULATED, SMALL_PT, TICK_PT, TITLE_PT, Layout, PlacedPanel, laid_out
from .notation import Notation, pieces

DPI = 600
_SPACING = 1.1  # Of lines of text.
MOST_BARS = 6  # On a series with over three times as many points. More bars would hide the points.
# Okabe and Ito's colours and Paul Tol's, which readers with colour blindness tell apart. None is too pale for print.
_COLOURS = (
    *("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00"),
    *("#332288", "#56B4E9", "#882255", "#999933", "#777777", "#117733"),
)
_MARKERS = "os^Dv><PXph*"
_DASHES = (
    *((), (5, 2), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5), (10, 2), (5, 1.5, 1, 1.5, 1, 1.5)),
    *((1, 3.5), (8, 1.5, 3, 1.5), (3, 1), (3, 1.5, 1, 1.5), (5, 5)),
)
_SETTINGS: dict[Any, Any] = {
    "font.family": FONTS,
    "font.size": TICK_PT,
    "mathtext.fontset": "stix",
    "text.parse_math": False,  # Users' names are text. Only a `Notation` asks for more.
    "axes.linewidth": 0.6,
    "axes.labelsize": TITLE_PT,
    "axes.labelpad": 3,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.fonttype": "none",
    "svg.hashsalt": "sunrig",
}
_WITHOUT_DATES = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


@contextmanager
def journal_style() -> Iterator[list[warnings.WarningMessage]]:
    """Set matplotlib up for `pictures` and the layout, whatever the user's own settings. Yield its warnings."""
    usual_shrink = _mathtext.SHRINK_FACTOR
    with matplotlib.rc_context(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        # matplotlib has no setting for the size of subscripts, and its own would be 7 pt.
        _mathtext.SHRINK_FACTOR = SMALL_PT / TITLE_PT
        try:
            yield caught
        finally:
            _mathtext.SHRINK_FACTOR = usual_shrink


def pictures(figure: Figure, journal_columns: int, formats: Sequence[str]) -> dict[str, bytes]:
    """Return the figure's file in each format."""
    layout = laid_out(figure, journal_columns)
    canvas = matplotlib.figure.Figure(figsize=(layout.width_pt / 72, layout.height_pt / 72))
    styles = _styles(figure)
    for placed, of_panel in zip(layout.panels, styles, strict=True):
        _draw_panel(canvas, layout, placed, of_panel)
    _share_scales(figure, canvas.axes)
    by_series = {
        id(series): styles[at][series.label] for at, panel in enumerate(figure.panels) for series in panel.series
    }
    _draw_legend(canvas, layout, by_series)
    files = {}
    for format in formats:
        stream = io.BytesIO()
        canvas.savefig(stream, format=format, dpi=DPI, metadata=_WITHOUT_DATES[format])
        files[format] = stream.getvalue()
    if "svg" in files:  # A program without the STIX font then takes one of the same widths.
        files["svg"] = files["svg"].replace(b"'STIXGeneral'", b"'STIXGeneral', 'Times New Roman', 'Liberation Serif'")
    return files


def _share_scales(figure: Figure, all_axes: list[Axes]) -> None:
    """Give panels of one quantity one scale, so that they can be compared, unless that would squeeze one of them."""
    for name in () if figure.panels[0].categories else "xy":
        limits = np.array([getattr(axes, f"get_{name}lim")() for axes in all_axes])
        is_one_quantity = len({getattr(panel, f"{name}_title") for panel in figure.panels}) == 1
        if is_one_quantity and (figure.stacked or np.ptp(limits) <= 2.5 * np.ptp(limits, axis=1).min()):
            for axes in all_axes:
                axes.set(**{f"{name}lim": (limits.min(), limits.max())})


def _styles(figure: Figure) -> list[dict[str, int]]:
    """Number each panel's labels. A label keeps its style in all panels, while there are enough styles."""
    of_panels = [list(dict.fromkeys(series.label for series in panel.series)) for panel in figure.panels]
    everywhere = list(dict.fromkeys(label for labels in of_panels for label in labels))
    is_one_set = len(everywhere) <= len(_MARKERS)
    return [{label: (everywhere if is_one_set else labels).index(label) for label in labels} for labels in of_panels]


def _look(style: int, drawn_as: set[str]) -> dict[str, Any]:
    """Return a style's colour, marker and dash. Every second marker is open, which shows best in grey."""
    style %= len(_MARKERS)
    return {
        "color": _COLOURS[style],
        "marker": "" if drawn_as == {"line"} else _MARKERS[style],
        "markersize": 3.3 if _MARKERS[style] in "sD" else 4,
        "markerfacecolor": "white" if style % 2 else _COLOURS[style],
        "markeredgewidth": 0.7,
        "linestyle": "" if drawn_as == {"markers"} else (0, _DASHES[style]) if style else "solid",
        "linewidth": 1.1,
    }


def _title(text: str) -> dict[str, Any]:
    forms = {"text": "{}", "italic": "${}$", "subscript": r"$_\mathrm{{{}}}$"}
    joined = "".join(forms[style].format(part) for part, style in pieces(text))
    is_math = isinstance(text, Notation)
    return {"text": joined.replace("$$", "") if is_math else text, "parse_math": is_math, "linespacing": _SPACING}


def _draw_panel(canvas: matplotlib.figure.Figure, layout: Layout, placed: PlacedPanel, styles: dict[str, int]) -> None:
    panel, bottom_pt = placed.panel, layout.height_pt - placed.top_pt - placed.height_pt
    box = np.array([placed.left_pt, bottom_pt, placed.width_pt, placed.height_pt])
    axes = canvas.add_axes(tuple(box / ([layout.width_pt, layout.height_pt] * 2)))
    is_crowded = sum(len(series.points) for series in panel.series if series.drawn_as == "markers") > 40
    for series in panel.series:
        _draw_series(axes, series, styles[series.label], is_crowded)
    room_pt = 20 if np.ptp(axes.get_xlim()) > 5 else 30  # Numbers with decimals are wider.
    for axis, most in ((axes.xaxis, placed.width_pt / room_pt), (axes.yaxis, placed.height_pt / 16)):
        axis.set_major_locator(MaxNLocator(max(int(most), 3), steps=[1, 2, 5, 10]))
    if panel.x_ticks:
        axes.set_xticks(panel.x_ticks)
    if panel.from_zero and axes.dataLim.y0 >= 0 and axes.dataLim.y1 > 0:
        axes.set_ylim(0, 1.06 * axes.dataLim.y1)
    if panel.categories:
        axes.axvline(0, color="black", linewidth=0.6, zorder=1)
        axes.set_yticks(range(len(placed.categories)), placed.categories, fontsize=SMALL_PT, linespacing=_SPACING)
        axes.set_ylim(len(placed.categories) - 0.5, -0.5)
    else:
        axes.yaxis.label.set(**_title(panel.y_title))
        axes.yaxis.set_label_coords(-28 / placed.width_pt, 0.5)
    if placed.has_x_title:
        axes.xaxis.label.set(**_title(panel.x_title))
    else:
        axes.tick_params(labelbottom=False)
    above = {"xycoords": "axes fraction", "xytext": (0, 2), "textcoords": "offset points", "va": "bottom"}
    if placed.heading:
        axes.annotate("\n".join(placed.heading), (0, 1), linespacing=_SPACING, **above)
    if panel.is_simulated:
        axes.annotate(SIMULATED, (1, 1), ha="right", fontsize=SMALL_PT, fontstyle="italic", **above)


def _draw_series(axes: Axes, series: Series, style: int, is_crowded: bool) -> None:
    x, y = (np.array([point[index] for point in series.points], float) for index in (0, 1))
    y_ends, x_ends = (np.array([point[index] for point in series.points], float).T for index in (2, 3))
    look = _look(style, {series.drawn_as})
    if series.drawn_as == "line":
        if np.isfinite(y_ends).any():
            axes.fill_between(x, *y_ends, color=look["color"], alpha=0.15, linewidth=0)
        axes.plot(x, y, **look, zorder=4)
        return
    if series.drawn_as == "markers" and is_crowded:
        look |= {"markersize": 0.75 * look["markersize"], "markeredgewidth": 0.5}
    elif series.drawn_as == "both":
        known = np.isfinite(y)
        alone = known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]  # No line would show these.
        step = max(1, round(len(x) / 12))
        look["markevery"] = (alone | (np.arange(len(x)) % step == style % step)).tolist()
    axes.plot(x, y, **look, zorder=3)
    barred = np.flatnonzero(np.isfinite(y_ends[0]) | np.isfinite(x_ends[0]))
    if len(barred) > 3 * MOST_BARS and series.drawn_as == "markers":
        targets = np.linspace(np.quantile(x, 0.03), np.quantile(x, 0.97), MOST_BARS)
        barred = barred[np.unique(np.abs(x[barred, None] - targets).argmin(axis=0))]
    for name, values, ends in (("yerr", y, y_ends), ("xerr", x, x_ends)):
        if np.isfinite(ends).any():
            bars: dict[str, Any] = {name: np.abs(ends - values)[:, barred], "elinewidth": 0.6, "capthick": 0.6}
            axes.errorbar(x[barred], y[barred], **bars, capsize=1.5, fmt="none", ecolor=look["color"], zorder=2)


def _draw_legend(canvas: matplotlib.figure.Figure, layout: Layout, styles: dict[int, int]) -> None:
    from_corner = Affine2D().scale(1 / layout.width_pt, -1 / layout.height_pt).translate(0, 1) + canvas.transFigure
    for entry in layout.legend:
        x_pt, y_pt = entry.x_pt, entry.y_pt + LINE_PT / 2
        if entry.series:
            look = _look(styles[id(entry.series[0])], {series.drawn_as for series in entry.series})
            handle = x_pt + np.array([0, 0.5, 1]) * (HANDLE_PT - 4)
            canvas.add_artist(Line2D(handle, [y_pt] * 3, **look, markevery=[1], transform=from_corner))
            x_pt += HANDLE_PT
        for number, line in enumerate(entry.lines):
            canvas.text(x_pt, y_pt + 2.5 + number * LINE_PT, line, fontsize=SMALL_PT, transform=from_corner)

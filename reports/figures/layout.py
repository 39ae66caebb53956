"""Where a figure's panels and legends go, in points, at the size at which a journal prints it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ..text.formats import printable
from .figure import Figure, Panel, Series, panel_letter

MM = 72 / 25.4
WIDTHS_PT = {1: 88 * MM, 2: 180 * MM}  # By the number of a journal's columns.
TALLEST_PT = 225 * MM
# Both come with matplotlib, so a figure is the same on every computer. The second has more scripts.
FONTS = ["STIXGeneral", "DejaVu Sans"]
SMALL_PT, TICK_PT, TITLE_PT = 8, 9, 10
LINE_PT = 10.5  # From one line of small text to the next.
HANDLE_PT, ENTRY_GAP_PT = 26, 10
EDGE_PT = 3
SIMULATED = "Simulated data"
_RIGHT_PT, _X_AXIS_PT, _Y_TICKS_PT, _TITLE_LINE_PT = 12, 29, 31, 12.5


@lru_cache(4096)
def text_width_pt(text: str, size_pt: float = SMALL_PT) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(family=FONTS, size=size_pt), False)[0]


def wrapped(text: str, width_pt: float, size_pt: float = SMALL_PT) -> list[str]:
    """Break a text into lines at its plain spaces, and within a word only if that is longer than a line."""
    lines: list[str] = []
    for word in filter(None, printable(text).replace("\n", " ").replace("\t", " ").split(" ")):
        if lines and text_width_pt(f"{lines[-1]} {word}", size_pt) <= width_pt:
            lines[-1] += f" {word}"
            continue
        while len(word) > 1 and (word_pt := text_width_pt(word, size_pt)) > width_pt:
            cut = max(1, int(0.85 * len(word) * width_pt / word_pt))
            lines.append(word[:cut])
            word = word[cut:]
        lines.append(word)
    return lines


class LegendEntry(NamedTuple):
    """`x_pt` and `y_pt` count from the legend's top left corner. A note has no series."""

    lines: list[str]
    series: list[Series]
    x_pt: float
    y_pt: float


def legend_texts(panel: Panel) -> dict[str, list[Series]]:
    """Return the series of each entry, by its text. Where some are simulated and some not, the text says which."""
    by_label: dict[str, list[Series]] = {}
    for series in panel.series:
        by_label.setdefault(series.label, []).append(series)
    texts = {}
    for label, members in by_label.items():
        marked = f"{label}, simulated" if members[0].origin == "simulated" and not panel.is_simulated else label
        texts[": ".join(filter(None, [marked, *(series.remark for series in members)]))] = members
    return {text: members for text, members in texts.items() if text}


def _legend(texts: dict[str, list[Series]], notes: list[str], width_pt: float) -> tuple[list[LegendEntry], float]:
    """Return the entries in as many columns as fit, and the legend's height."""
    column_pt = max(map(text_width_pt, map(printable, texts)), default=0) + HANDLE_PT + ENTRY_GAP_PT
    columns = max(1, int((width_pt + ENTRY_GAP_PT) // column_pt))
    entries, y_pt, items = [], 0.0, list(texts.items())
    for first in range(0, len(items), columns):
        row = [
            LegendEntry(wrapped(text, width_pt - HANDLE_PT), members, column * column_pt, y_pt)
            for column, (text, members) in enumerate(items[first : first + columns])
        ]
        entries += row
        y_pt += LINE_PT * max(len(entry.lines) for entry in row)
    for note in dict.fromkeys(filter(None, notes)):
        entries.append(LegendEntry(wrapped(note, width_pt), [], 0, y_pt))
        y_pt += LINE_PT * len(entries[-1].lines)
    return entries, y_pt


@dataclass(frozen=True)
class PlacedPanel:
    """The box of a panel's axes, counted from the figure's top left corner."""

    panel: Panel
    left_pt: float
    top_pt: float
    width_pt: float
    height_pt: float
    heading: list[str]
    categories: list[str]
    has_x_title: bool


@dataclass(frozen=True)
class Layout:
    width_pt: float
    height_pt: float
    panels: list[PlacedPanel]
    legend: list[LegendEntry]  # These count from the figure's corner.


def laid_out(figure: Figure, journal_columns: int) -> Layout:
    """Place the panels in rows. Legends stand under the axes, where they can hide no data."""
    panels, width_pt = figure.panels, WIDTHS_PT[journal_columns]
    across = 1 if figure.stacked else min(journal_columns, len(panels))
    cell_pt = width_pt / across
    categories = [[wrapped(name, 0.4 * cell_pt) for name in panel.categories] for panel in panels]
    left_pt = _Y_TICKS_PT + _TITLE_LINE_PT * max(panel.y_title.count("\n") + 1 for panel in panels)
    if names := [line for of_panel in categories for lines in of_panel for line in lines]:
        left_pt = max(map(text_width_pt, names)) + 12
    axes_pt = cell_pt - left_pt - _RIGHT_PT
    shares_legend = len({tuple(legend_texts(panel)) for panel in panels}) == 1
    placed, legend, y_pt = [], [], float(EDGE_PT)

    def add_legend(texts: dict[str, list[Series]], notes: list[str], x_pt: float, room_pt: float) -> float:
        entries, height_pt = _legend(texts, notes, room_pt - 2 * EDGE_PT)
        if _legend(texts, notes, room_pt - left_pt - EDGE_PT)[1] == height_pt:  # It also fits under the axes alone.
            entries, x_pt = _legend(texts, notes, room_pt - left_pt - EDGE_PT)[0], x_pt + left_pt - EDGE_PT
        legend.extend(entry._replace(x_pt=entry.x_pt + x_pt + EDGE_PT, y_pt=entry.y_pt + y_pt) for entry in entries)
        return height_pt

    for first in range(0, len(panels), across):
        row = range(first, min(first + across, len(panels)))
        headings = {index: _heading(figure, index, axes_pt) for index in row}
        is_marked = any(panels[index].is_simulated for index in row)
        y_pt += 11 * max(*map(len, headings.values()), 1 if is_marked else 0.3) + 2
        height_pt = _axes_height_mm(figure, axes_pt) * MM
        if categories[first]:
            height_pt = len(categories[first]) * (LINE_PT * max(map(len, categories[first])) + 8)
        has_x_title = not figure.stacked or row[-1] == len(panels) - 1
        for column, index in enumerate(row):
            box = (column * cell_pt + left_pt, y_pt, axes_pt, height_pt)
            names = ["\n".join(lines) for lines in categories[index]]
            placed.append(PlacedPanel(panels[index], *box, headings[index], names, has_x_title))
        y_pt += height_pt + (_X_AXIS_PT + _TITLE_LINE_PT * panels[first].x_title.count("\n") if has_x_title else 2)
        if not shares_legend:
            y_pt += max(add_legend(legend_texts(panels[at]), [], (at - first) * cell_pt, cell_pt) for at in row)
        y_pt += EDGE_PT
    y_pt += add_legend(legend_texts(panels[0]) if shares_legend else {}, [panel.note for panel in panels], 0, width_pt)
    return Layout(width_pt, y_pt + EDGE_PT, placed, legend)


def _axes_height_mm(figure: Figure, width_pt: float) -> float:
    if figure.stacked:
        return 36
    return 80 if width_pt > 100 * MM else 45 if len(figure.panels) > 2 else 52


def _heading(figure: Figure, index: int, axes_pt: float) -> list[str]:
    if len(figure.panels) == 1 and not figure.panels[0].heading:
        return []
    panel = figure.panels[index]
    letter = f"({panel_letter(index)}) " if len(figure.panels) > 1 else ""
    return wrapped(letter + panel.heading, axes_pt - (text_width_pt(SIMULATED) + 6) * panel.is_simulated, TICK_PT)


def usual_columns(figure: Figure) -> int:
    return 1 if figure.stacked or len(figure.panels) == 1 else 2


def pages(figure: Figure, journal_columns: int) -> list[Figure]:
    """Divide a figure that is taller than a page into numbered figures with about as many panels each."""
    rows = math.ceil(len(figure.panels) / journal_columns)
    for count in range(1, rows + 1):
        size = math.ceil(rows / count) * journal_columns
        parts = [replace(figure, panels=figure.panels[at : at + size]) for at in range(0, len(figure.panels), size)]
        if count == rows or all(laid_out(part, journal_columns).height_pt <= TALLEST_PT for part in parts):
            numbered = [replace(part, name=f"{figure.name}-{number}") for number, part in enumerate(parts, 1)]
            return numbered if len(parts) > 1 else parts
    return []

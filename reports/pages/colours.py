"""Each collector's one colour, in every chart."""

from collections.abc import Iterable
from pathlib import Path

from ...sql import records, warehouse

# Okabe and Ito's, then Paul Tol's: they stay apart for colour-blind readers. Dashes and shapes repeat the distinction.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255", "#999933", "#44AA99"]
REFERENCE = "#777777"  # Of what the lab has not tested.
# Quantities keep clear of the collectors' colours.
IRRADIANCE, HOT, COLD, AIR = "#b8a000", "#a50f15", "#08306b", "#8a929c"

Palette = dict[str, str]


def palette(collectors: Iterable[str]) -> Palette:
    """Give it all the lab's tested collectors, so that a choice among them changes no colour."""
    return {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(sorted(set(collectors)))}


def lab_palette(root: Path) -> Palette:
    with warehouse.reading(root) as db:
        return palette(records.collectors(db))


def shades(colour: str, count: int) -> list[str]:
    """Return shades from light to dark, for a collector's flow rates. One alone is the colour itself."""
    colours = []
    for at in range(count):
        share = 0.9 * (at - count // 2) / max(count, 2)
        parts = (int(colour[start : start + 2], 16) for start in (1, 3, 5))
        colours.append(
            "#" + "".join(f"{round(level - share * (level if share > 0 else 255 - level)):02X}" for level in parts)
        )
    return colours

"""Tell two loggers of one model apart: their files have the same columns, and other readings at the same times."""

from datetime import datetime
from difflib import SequenceMatcher
from pathlib import Path

import polars as pl

from ...readers.inspection import InspectedFile

_Table = tuple[Path, InspectedFile]


def split_simultaneous(tables: list[_Table]) -> list[list[_Table]]:
    """Split files into as few loggers as their times allow. Each joins the one whose last file has the nearest name."""
    loggers: list[list[_Table]] = []
    for path, inspected in sorted(tables, key=lambda table: (table[1].inspection.first or datetime.min, table[0])):
        free = [files for files in loggers if not are_simultaneous(files[-1][1], inspected)]
        if free:
            nearest = max(free, key=lambda files: SequenceMatcher(None, files[-1][0].name, path.name).ratio())
            nearest.append((path, inspected))
        else:
            loggers.append([(path, inspected)])
    return sorted(loggers, key=lambda files: files[0][0])


def are_simultaneous(one: InspectedFile, other: InspectedFile) -> bool:
    """Tell whether two files cover mostly the same time with other readings. Two downloads of one log agree."""
    spans = [(side.inspection.first, side.inspection.last) for side in (one, other)]
    known = [(first, last) for first, last in spans if first and last]
    if len(known) < 2 or not (one.traces and other.traces):
        return False
    start, end = max(first for first, _ in known), min(last for _, last in known)
    if 2 * (end - start) <= min(last - first for first, last in known):
        return False

    def readings(side: InspectedFile) -> set[tuple[float, ...]]:
        return {tuple(trace.rows.filter(pl.col("time").is_between(start, end))["value"]) for trace in side.traces}

    return not (readings(one) <= readings(other) or readings(other) <= readings(one))

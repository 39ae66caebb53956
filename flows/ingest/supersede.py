"""Work out which rows of a file's earlier versions a new version replaces. It does no I/O."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ...analytics.rows.corrections import covered_span, repeated_lines
from ...schemas.manifest import Correction
from ...schemas.tables.raw import VersionRecord

_LOOK_BACK = 3  # Versions in which a correction is sought. All of them would make a daily overwrite ever slower.
_PAUSE_US = 7 * 86_400 * 10**6  # A longer pause ends a stretch of a file's rows.

# A version's rows in the order of their lines: `line`, `time` in microseconds since 1970, and `digest`, which is
# the same for rows with the same readings.
RowDigests = pl.DataFrame


@dataclass
class Superseded:
    kept: dict[str, RowDigests] = field(default_factory=dict)  # What is left of each version that lost rows, by path.
    redated_rows: int = 0  # Those outside the new version's span that it holds under other times.
    corrections: list[Correction] = field(default_factory=list)  # Those that were not known before.


def may_lose_rows(
    earlier: Sequence[VersionRecord], new: VersionRecord, known: Sequence[Correction]
) -> list[VersionRecord]:
    """Return those of a file's earlier versions whose rows `supersede` has to look at."""
    corrected = {correction.sha256 for correction in known}

    def overlaps(old: VersionRecord) -> bool:
        if old.first_time is None or old.last_time is None:
            return True
        return old.first_time <= (new.last_time or 0) and (new.first_time or 0) <= old.last_time

    return [
        old
        for age, old in enumerate(reversed(earlier))
        if new.rows and old.rows and (age < _LOOK_BACK or overlaps(old) or old.sha256 in corrected)
    ]


def supersede(
    earlier: Sequence[VersionRecord],
    new: VersionRecord,
    rows: Mapping[str, RowDigests],
    *,
    ends_in_reject: bool,
    sheet: str,
    known: Sequence[Correction],
) -> Superseded:
    """Let `new` replace the rows in its own time span, and those that it repeats under corrected times.

    `rows` are by path. Those of `new`, and of the version just before it, must be whole.
    """
    result, new_rows = Superseded(), rows[new.path]
    stretches = _stretches(new_rows, ends_in_reject)
    for old in may_lose_rows(earlier, new, known):
        age, kept = new.sequence - old.sequence - 1, rows[old.path]
        if old.first_time is None or old.last_time is None or (age == 0 and new.first_time is None):
            result.kept[old.path] = kept.clear()  # Points with no times are replaced whole.
            continue
        span = covered_span(stretches, old.first_time, old.last_time)
        corrections = [c for c in known if (c.sha256, c.sheet) == (old.sha256, sheet)]
        reaches_out = span is None or old.first_time < span[0] or old.last_time > span[1]
        if age < _LOOK_BACK and reaches_out and stretches and (lines := repeated_lines(kept, new_rows)):
            corrections = list(dict.fromkeys([*corrections, Correction(old.sha256, sheet, *lines)]))
        if span:
            kept = kept.filter(~pl.col("time").is_between(*span).fill_null(False))
        for correction in corrections:
            before, kept = (
                kept.height,
                kept.filter(~pl.col("line").is_between(correction.first_line, correction.last_line)),
            )
            result.redated_rows += before - kept.height
            if kept.height < before and correction not in known:
                result.corrections.append(correction)
        if kept.height < rows[old.path].height:
            result.kept[old.path] = kept
    return result


def replace_whole(earlier: Sequence[VersionRecord], new: VersionRecord, rows: Mapping[str, RowDigests]) -> Superseded:
    """Let `new` replace all earlier rows. Those at times that it no longer has count as redated."""
    result = Superseded()
    for old in earlier:
        result.kept[old.path] = rows[old.path].clear()
        result.redated_rows += rows[old.path].drop_nulls("time").join(rows[new.path], on="time", how="anti").height
    return result


def _stretches(rows: RowDigests, ends_in_reject: bool) -> list[tuple[int, int]]:
    """Return the first and last time of each stretch of rows between long pauses."""
    if (
        ends_in_reject
    ):  # A last row with a faulty cell may have been caught half written, and must replace no whole one.
        rows = rows.filter(pl.col("line") < pl.col("line").max())
    times = np.sort(rows["time"].drop_nulls().to_numpy())
    parts = np.split(times, np.flatnonzero(np.diff(times) > _PAUSE_US) + 1)
    return [(int(part[0]), int(part[-1])) for part in parts if len(part)]


def redated_files(departed: Mapping[str, RowDigests], arrived: Mapping[str, RowDigests]) -> dict[str, tuple[str, bool]]:
    """Find the departed files whose readings an arrived one repeats under other times.

    Each maps to that file's path, and whether all its rows are repeated.
    """

    def labelled(files: Mapping[str, RowDigests], label: str) -> pl.DataFrame:
        return pl.concat(
            rows.select(pl.col("digest").unique(), pl.lit(path).alias(label)) for path, rows in files.items()
        )

    # One join finds the likely pairs. Readings that several departed files have, as at night, tell nothing.
    telling = labelled(departed, "old").unique("digest", keep="none")
    shared = telling.join(labelled(arrived, "new"), on="digest").group_by("old", "new").len()
    likeliest = shared.sort("len", "new").group_by("old").last()
    matches = {}
    for old, new, _ in likeliest.sort("old").rows():
        old_rows, new_rows = departed[old], arrived[new]
        has_moved = old_rows.join(new_rows, on=["time", "digest"], how="semi").height < old_rows.height / 2
        if has_moved and (lines := repeated_lines(old_rows, new_rows)):
            matches[old] = new, lines == (old_rows["line"][0], old_rows["line"][-1])
    return matches

"""Which rows of a file's earlier version a later one stands in for."""

import numpy as np
import polars as pl

PAUSE_US = 7 * 86_400 * 10**6  # A longer pause ends a stretch of a file's rows.
_MOST_SLIP = 10  # Rows that an edit may have added or removed at the top.
_FEWEST_CHANGES = 3


def covered_span(stretches: list[tuple[int, int]], first: int, last: int) -> tuple[int, int] | None:
    """The later version's time span, as far as it bears on an earlier one from `first` to `last`.

    Stretches that lie wholly apart from it do not count: one row with a mistyped year must not replace a season.
    """
    near = [(start, end) for start, end in stretches if start <= last and end >= first]
    return (near[0][0], near[-1][1]) if near else None


def repeated_lines(earlier: pl.DataFrame, later: pl.DataFrame) -> tuple[int, int] | None:
    """The first and last line of the earlier version whose readings the later one repeats, under whatever times.

    Both have `line`, `time` and `digest`, in order. Nine in ten of the rows on which a value changes must agree,
    one for one. Readings that never change prove nothing, so they are never taken for a repeat.
    """
    old, new = earlier["digest"].to_numpy(), later["digest"].to_numpy()
    changes = np.append(False, old[1:] != old[:-1])
    unmoved = earlier.with_row_index("old").join(later.with_row_index("new"), on=["time", "digest"]).sort("old", "new")
    # Each is a slip between the two, with the fewest rows that must face each other.
    tries = [(slip, len(old) / 2) for slip in sorted(range(-_MOST_SLIP, _MOST_SLIP + 1), key=abs)]
    if unmoved.height:  # As in a ring buffer, whose rows slip by any number but keep their times.
        tries.insert(0, (unmoved["new"][0] - unmoved["old"][0], 0))
    for slip, fewest in tries:
        start, stop = max(0, -slip), min(len(old), len(new) - slip)
        if stop - start < max(fewest, 1):
            continue
        agree = (old[start:stop] == new[start + slip : stop + slip])[changes[start:stop]]
        if agree.sum() >= _FEWEST_CHANGES and agree.mean() >= 0.9:
            # A last row at its old time is left to the span, which knows whether it was half written.
            stays = earlier["time"][stop - 1] == later["time"][stop - 1 + slip]
            return earlier["line"][start], earlier["line"][stop - 2 if stays else stop - 1]
    return _moved_in_time(earlier.with_columns(changes=pl.Series(changes)), later)


def _moved_in_time(earlier: pl.DataFrame, later: pl.DataFrame) -> tuple[int, int] | None:
    """The same, where rows were also taken out or put in: all that remain have moved by one length of time."""
    once = pl.col("digest").is_unique()
    pairs = earlier.filter(once).join(later.filter(once), on="digest", suffix="_later")
    moves = (pairs["time_later"] - pairs["time"]).drop_nulls()
    if len(moves) < _FEWEST_CHANGES:
        return None
    moved = earlier.with_columns(pl.col("time") + moves.mode().min())
    matched_lines = moved.join(later, on=["time", "digest"], how="semi")["line"].sort()
    within = moved.filter(pl.col("line").is_between(matched_lines[0], matched_lines[-1]))
    agree = within.filter("changes")["line"].is_in(matched_lines.to_list())
    if 2 * within.height >= earlier.height and agree.sum() >= max(_FEWEST_CHANGES, 0.9 * len(agree)):
        return matched_lines[0], matched_lines[-1]
    return None

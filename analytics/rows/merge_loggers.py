"""Several loggers on one timeline: that of the logger which records the outlet."""

from collections.abc import Collection
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.channels import CHANNELS
from ...schemas.sources import Source
from ..arrays import (
    filtered,
    floats,
    is_known,
    series,
    span_means,
    unix_s,
)
from ..rig import Rig
from .incident_light import facet_mean_w_m2
from .overlaps import resolve_overlaps
from .timeline import has_any, with_days, with_durations

_ABSENT = {channel.column: pl.lit(None, pl.Float64).alias(channel.column) for channel in CHANNELS.values()}
_IRRADIANCE_COLUMNS = {CHANNELS[name].column for name in ("irradiance", "irradiance_beam", "ghi", "dni", "facets")}


def measured_columns(sources: list[Source]) -> list[str]:
    names = {name for source in sources for name in source.measured} - {"facet"}
    columns = [channel.column for name, channel in CHANNELS.items() if name in names]
    return [*columns, "extra"] if any(source.extra for source in sources) else columns


def merge_loggers(rows: pl.DataFrame, rig: Rig) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Return every channel on the leading loggers' instants, and the overlapping rows that were set aside."""
    config = rig.campaign.config
    rows, aside = with_days(rows, rig.campaign.zone), []
    held: list[tuple[pl.DataFrame, float]] = []

    def streams(numbers: list[int], leaders: Collection[str] = ()) -> list[_Stream]:
        sources = [config.sources[number - 1] for number in numbers]
        columns = measured_columns(sources)
        part, lost = resolve_overlaps(filtered(rows, np.isin(rows["source"].to_numpy(), numbers)), columns)
        if lost is not None:
            aside.append(lost)
        if "facets_w_m2" in part.columns:
            part = part.with_columns(facet_mean_w_m2(part["facets_w_m2"], rig))
        holds_s = {
            CHANNELS[name].column: given.hold_s
            for source in sources
            for name, given in source.measured.items()
            if given.hold
        }
        held.extend((part.select("middle", column).drop_nulls(), hold_s) for column, hold_s in holds_s.items())
        split = _streams(part, columns, [CHANNELS[name].column for name in leaders], sources[0].tolerance_s)
        # The nearest reading of a held channel may be a change that is still to come.
        return [stream._replace(columns=[name for name in stream.columns if name not in holds_s]) for stream in split]

    first, *others = streams(config.leading, config.leading_channels)
    present = set(first.rows.columns)
    base = first.rows.with_columns(nulls for name, nulls in _ABSENT.items() if name not in present)
    for number in range(1, len(config.sources) + 1):
        if number not in config.leading:
            others += streams([number])
    for other, columns, tolerance_s in others:
        if lights := [
            name for name in columns if name in _IRRADIANCE_COLUMNS
        ]:  # When each row's light was read, and how often.
            timing = {"irradiance_read_s": pl.col("middle").dt.epoch("us") / 1e6, "irradiance_step_s": pl.col("step_s")}
            aligned_timing = _aligned(base, other.with_columns(**timing), list(timing), tolerance_s)
            has_own = pl.col(lights[0]).is_not_null()
            base = base.with_columns(
                pl.when(has_own).then(expression).otherwise(aligned_timing[name]).alias(name)
                for name, expression in timing.items()
            )
        if columns:
            aligned = _aligned(base, other, columns, tolerance_s)
            base = base.with_columns(base[name].fill_null(aligned[name]) for name in columns)
    for changes, hold_s in held:
        base = _with_held(base, changes, hold_s)
    for number, source in enumerate(config.sources, 1):
        for name, value in rig.campaign.constants(source).items():
            applies = pl.col("source") == number if number in config.leading else pl.lit(True)
            base = base.with_columns(pl.col(CHANNELS[name].column).fill_null(pl.when(applies).then(value)))
    return base, aside


def _with_held(base: pl.DataFrame, changes: pl.DataFrame, hold_s: float) -> pl.DataFrame:
    """Fill the blanks of a channel that is logged only when it changes with its last value, for up to `hold_s`."""
    _, column = changes.columns
    last = base.select("middle").join_asof(
        changes, on="middle", strategy="backward", tolerance=timedelta(seconds=hold_s), check_sortedness=False
    )
    return base.with_columns(base[column].fill_null(last[column]))


class _Stream(NamedTuple):
    """Rows that have passed `with_durations`, and the channels to take from them."""

    rows: pl.DataFrame
    columns: list[str]
    tolerance_s: float | None


def _streams(rows: pl.DataFrame, columns: list[str], leaders: list[str], tolerance_s: float | None) -> list[_Stream]:
    """Split one source's rows into the streams that have their own timing.

    A channel that has rows of its own, as in a long table, counts as another logger. Each day is judged alone.
    """
    # Extra columns are only kept. Where there is a channel, they do not make a row an instant.
    channels = [name for name in columns if name != "extra"]
    leaders = [name for name in leaders if name in channels] or channels[:1]
    led = has_any(rows, leaders) if leaders else np.full(rows.height, True)
    apart, separate_streams = [], []
    unled = ~led & is_known(rows["time"])
    unled_rows = rows[columns].filter(unled) if unled.any() else rows[columns].clear()
    if also_unled := [name for name in columns if unled_rows[name].null_count() < unled_rows.height]:
        day = rows["day"].rank("dense").fill_null(0).to_numpy()
        for name in also_unled:
            has = is_known(rows[name])
            both, filled, leading = (np.bincount(day, mask) for mask in (has & led, has, led))
            if (is_apart := has & (2 * both < np.minimum(filled, leading))[day]).any():
                apart.append(pl.Series(name, is_apart))
                if name != "extra":
                    separate_streams.append(_Stream(with_durations(rows.filter(is_apart), [name]), [name], tolerance_s))
    if apart:
        values = pl.sum_horizontal(pl.col(columns).is_not_null())
        rows = rows.filter((values == 0) | (values > pl.DataFrame(apart).sum_horizontal()))
    main = with_durations(rows, channels or columns)
    return [_Stream(main.drop("extra") if "extra" in main else main, channels, tolerance_s), *separate_streams]


def _aligned(base: pl.DataFrame, other: pl.DataFrame, columns: list[str], tolerance_s: float | None) -> pl.DataFrame:
    """Return the other logger's `columns` for each base row. Both frames have passed `with_durations`.

    A base row takes the nearest reading within the tolerance, by default half the other logger's step, so nothing is
    carried over a gap. A base row that is a mean takes the mean of a faster logger's readings.
    """
    other = other.filter(pl.any_horizontal(pl.col(columns).is_not_null()))
    if other.is_empty():
        return other.select(columns).clear(base.height)
    base_s, other_s = (unix_s(rows["middle"]) for rows in (base, other))
    # The strategy "nearest" would give a tie to the later reading, and would not tell on which side the other lies.
    readings = other.select("middle").with_row_index("reading")
    following = base.select("middle").join_asof(readings, on="middle", strategy="forward", check_sortedness=False)
    right = following["reading"].fill_null(other.height - 1).to_numpy().astype(np.intp)
    left = np.maximum(right - 1, 0)
    nearest = np.where(base_s - other_s[left] <= np.abs(other_s[right] - base_s), left, right)
    step, my_step = floats(other["step_s"])[nearest], floats(base["step_s"])
    if tolerance_s is None:
        reach = np.nan_to_num(np.where(np.isnan(step), my_step, step)) / 2
        # Between two readings with no gap, one of them is always near enough, however uneven the steps.
        between = (other_s[left] <= base_s) & (base_s <= other_s[right]) & ~other["after_gap"].to_numpy()[right]
    else:
        reach, between = tolerance_s, False
    near = between | (np.abs(other_s[nearest] - base_s) <= reach + 1e-6)
    aligned = other.select(columns).gather(pl.Series(nearest).set(pl.Series(~near), None))
    half = np.abs(floats(base["shift_s"]))
    starts, stops = np.searchsorted(other_s, base_s - half + 1e-6), np.searchsorted(other_s, base_s + half + 1e-6)
    averaged = np.flatnonzero(stops - starts > 1)
    if len(averaged):
        starts, stops, weights = starts[averaged], stops[averaged], floats(other["duration_s"])
        for column in columns:
            values, mean = floats(other[column]), floats(aligned[column]).copy()
            is_read = np.where(np.isnan(values), 0.0, 1.0)
            covered = span_means(is_read, weights, starts, stops) * (stops - starts) * step[averaged]
            mean[averaged] = np.where(
                covered >= 1.5 * half[averaged], span_means(values, weights, starts, stops), np.nan
            )
            aligned = aligned.with_columns(series(column, mean))
    return aligned

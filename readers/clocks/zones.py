"""From a logger's clock to UTC, through the changes of daylight saving time."""

import re
from datetime import timedelta, timezone

import polars as pl

from ...schemas.base import in_zone, zone_info
from ..tables.table import Table
from .written_times import HOUR_US, Clock

UTC = pl.Datetime("us", "UTC")
_STATED = re.compile(
    r"(?:(?<![A-Za-z])(?i:utc|gmt)|(?<=[a-z])(?:UTC|GMT))(?![A-Za-z])"
    r"(?:\s*([+−-])\s*(\d\d?)(?::?([0-5]\d)|[.,](\d+))?)?"
)


def stated_zone(table: Table, columns: list[int]) -> str | None:
    """UTC or an offset, where the time column's heading gives one. Names of zones are not trusted."""
    for at in columns:
        heading = table.headings[at]
        if match := _STATED.search(" ".join([heading.name, *heading.aliases[:1]])):
            sign, hours, minutes, fraction = match.groups()
            minutes = (
                int(minutes or 0) if not fraction else 30 if fraction == "30" else round(60 * float(f".{fraction}"))
            )
            return "UTC" if not sign else f"{sign}{hours:0>2}:{minutes % 60:02}" if int(hours) <= 14 else None
    return None


def to_utc(clock: Clock, zone: str) -> tuple[pl.Series, list[str]]:
    """The times in UTC, null where the zone's clocks never showed them, and any remarks."""
    written, info = clock.written, zone_info(zone)
    notes = []
    if clock.utc:
        shift = timedelta(0)
    elif clock.counted_from:  # A stopwatch does not follow daylight saving time.
        shift = in_zone(clock.counted_from, zone).utcoffset()
    else:
        shift = info.utcoffset(None) if isinstance(info, timezone) else None
    if shift is not None:
        micro = written.cast(pl.Int64) - shift // timedelta(microseconds=1)
    else:
        micro, notes = _through_changes(written, zone)
    if clock.offset_s is not None:
        micro = (written.cast(pl.Int64) - clock.offset_s * 10**6).fill_null(micro)
    return micro.cast(UTC), notes


def _through_changes(written: pl.Series, zone: str) -> tuple[pl.Series, list[str]]:
    def read(which: str) -> pl.Series:
        return written.dt.replace_time_zone(zone, ambiguous=which, non_existent="null").cast(pl.Int64)  # pyright: ignore

    early, late = read("earliest"), read("latest")
    twice = (early != late).fill_null(False)
    if not twice.any():
        return early, []
    # The autumn hour comes twice. Its second pass begins where the clock steps back.
    rows = pl.DataFrame({"at": written.cast(pl.Int64), "twice": twice}).with_row_index().drop_nulls()
    step = rows["at"].diff()
    if (step < 0).sum() > max(1, (step > 0).sum()):
        rows = rows.reverse()
    step, hourly = pl.col("at").diff(), bool((step.abs().median() or 0) >= HOUR_US)  # pyright: ignore
    back = ((step < 0) | ((step == 0) & hourly)) & pl.col("twice").shift()
    rows = rows.with_columns(back=back.fill_null(False), run=pl.col("twice").rle_id())
    last_run, notes, second = rows["run"].max(), [], []
    for (run,), hour in rows.filter("twice").group_by("run", maintain_order=True):
        if hour["back"].any():
            second += hour.filter(pl.col("back").cum_sum() > 0)["index"].to_list()
        elif run == 0 != last_run:  # The file begins in the second pass.
            second += hour["index"].to_list()
        elif run != last_run:
            notes.append(
                f"Line times pass only once through the hour that {zone} has twice on "
                f"{written[hour['index'][0]]:%Y-%m-%d}. The clock may keep a fixed offset; if so, set time.zone."
            )
    return early.scatter(second, late.gather(second)) if second else early, notes

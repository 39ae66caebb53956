"""Keep only the rows within a source's stretch of time, as where one file holds several runs of a study."""

from dataclasses import replace
from datetime import datetime, time

import polars as pl

from ..schemas.diagnostics import Diagnostic, info
from ..schemas.sources import Source, Stretch
from ..utils.zones import in_zone
from .standard_units import StandardRows


def dated_by_stretch(source: Source) -> Source | None:
    """Return the source with its stretch's start as the date of rows that have none, if that start says enough."""
    start = source.only.start if source.only else None
    if not isinstance(start, datetime) or source.time.start or (source.time.elapsed and start.time() == time.min):
        return None
    return source.model_copy(update={"time": source.time.model_copy(update={"start": start.replace(microsecond=0)})})


def within_stretch(
    standard: StandardRows, stretch: Stretch, zone: str, local: pl.Expr
) -> tuple[StandardRows, dict[str, Diagnostic]]:
    """Return the rows in the stretch with the rejects among them, and for each file a remark on its other rows.

    `local` gives each row's time on the clock of `zone`.
    """
    if standard.rows.is_empty():
        return standard, {}
    inside = pl.col("time").is_not_null()
    for bound, is_within in ((stretch.start, pl.Expr.ge), (stretch.end, pl.Expr.le)):
        if isinstance(bound, datetime):
            inside &= is_within(pl.col("time").dt.epoch("us"), round(in_zone(bound, zone).timestamp() * 1e6))
        elif bound is not None:
            inside &= is_within(local.dt.time(), bound)
    inside |= pl.col("time").is_null()  # Finished points may have no times. A run's date then only labels them.
    day, line = local.dt.date().cast(pl.String), pl.col("line")
    by_file = standard.rows.group_by(pl.col("file").cast(pl.String)).agg(
        rows=(~inside).sum(),
        rows_inside=inside.sum(),
        days_inside=day.filter(inside).drop_nulls().unique().sort(),
        days_outside=day.filter(~inside).drop_nulls().unique().sort(),
        # A rejected line has no time. It is this source's unless a row outside the stretch lies in between.
        after=line.filter(~inside & (line < line.filter(inside).min())).max().fill_null(0),
        before=line.filter(~inside & (line > line.filter(inside).max())).min().fill_null(2**62),
    )
    used = by_file.filter(pl.col("rows_inside") > 0).select("file", "after", "before")
    rejects = standard.rejects.join(used, on="file", maintain_order="left")
    rejects = rejects.filter(line.is_between("after", "before", closed="none")).drop("after", "before")
    remarks = {
        counts["file"]: info("rows_outside_stretch", **counts)
        for counts in by_file.drop("rows_inside", "after", "before").iter_rows(named=True)
    }
    return replace(standard, rows=standard.rows.filter(inside), rejects=rejects), remarks

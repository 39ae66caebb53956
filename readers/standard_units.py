"""Extracted rows in standard units, checked by pandera. Many small files are handled as one frame."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..schemas.channels import CHANNELS
from ..schemas.rows import out_of_range
from ..schemas.sources import Context, Source, bounds
from ..utils.zones import in_zone
from .columns.extras import extra_input, extra_names
from .columns.facets import facets_from_surveys, has_facet_number
from .columns.finding import channel_of
from .columns.wrong_units import wrong_unit_reason
from .one_table import Extract
from .screening import Scaled, Screening, screen
from .tables.rows import Fault

REJECTS = pl.Schema({"file": pl.String, "line": pl.Int64, "column": pl.String, "value": pl.String, "reason": pl.String})


@dataclass
class Landing:
    """Rows and rejects of the files that can land, each with a `file` column; reasons for those that cannot."""

    rows: pl.DataFrame
    rejects: pl.DataFrame
    refused: dict[str, str]
    notes: dict[str, list[str]] = field(default_factory=dict)


def standardise(extracts: dict[str, Extract], source: Source, context: Context) -> Landing:
    rejects = [_as_rejects({file: extract.faults for file, extract in extracts.items()})]
    with_rows = {file: extract for file, extract in extracts.items() if extract.rows.height}
    if not with_rows:
        return Landing(pl.DataFrame(), rejects[0], {})
    # The inputs are the same in every file of a source.
    inputs = {name: _scaled(name, source, context) for name in next(iter(with_rows.values())).labels}
    screening = Screening(_stacked(with_rows), with_rows)
    screen(screening, inputs, source, context.settings)
    rejects.append(_as_rejects(screening.faults))
    raw, refused, zone = screening.rows, screening.refused, context.site_zone or source.time.zone or "UTC"
    rows = raw.with_columns(_converted(name, it, zone) for name, it in inputs.items())

    for name, impossible in out_of_range(rows, {name: it.possible for name, it in inputs.items()}).items():
        channel, it = channel_of(name), inputs[name]
        labels = {file: extract.labels[name] for file, extract in with_rows.items()}
        rejects.append(_range_rejects(raw.filter(impossible), name, labels, it))
        is_reading = rows[name].is_not_null()
        if it.kind and not it.given.counter:
            for file in _mostly_impossible(raw["file"], impossible, is_reading):
                values = raw[name].filter((raw["file"] == file) & is_reading)
                if reason := wrong_unit_reason(values, labels[file], channel, it.given, context.settings):
                    refused.setdefault(file, reason)
        rows = rows.with_columns(rows[name].set(impossible, None))

    if "facet" in source.channels:
        count = context.facet_count or 0
        rejects.append(_facet_rejects(rows.filter(~has_facet_number(count)), count))
        rows = facets_from_surveys(rows.filter(has_facet_number(count)), count, inputs)
    elif "facets" in source.channels:
        rows = _as_one_list(rows, "facets", [name for name in inputs if channel_of(name) == "facets"])
    if source.extra:
        rows = _as_one_list(rows, "extra", extra_names(source))
    rows = rows.rename({channel: CHANNELS[channel].column for channel in source.measured if channel != "facet"})

    lands = ~pl.col("file").is_in(list(refused))
    if refused:
        rows = rows.filter(lands)
    # Two channels may share a column, and each cell is listed once.
    kept = pl.concat(rejects).filter(lands).unique(["file", "line", "column"], keep="first", maintain_order=True)
    return Landing(_with_repeats(rows), kept, refused, screening.notes)


def _stacked(extracts: dict[str, Extract]) -> pl.DataFrame:
    """The rows of all the files, with the `file` that each came from."""
    files = pl.Series("file", list(extracts), pl.Enum(list(extracts)))
    heights = [extract.rows.height for extract in extracts.values()]
    rows = pl.concat([extract.rows for extract in extracts.values()], how="diagonal")
    return rows.with_columns(files.gather(np.repeat(np.arange(len(files)), heights)))


def _scaled(name: str, source: Source, context: Context) -> Scaled:
    channel = channel_of(name)
    if channel == "extra":
        key, given = extra_input(source, name)
        return Scaled(f"extra.{key}", given, 1, 0, given.range or (-math.inf, math.inf))
    given = source.channels[channel]
    return Scaled(
        channel, given, *CHANNELS[channel].conversion(given.declared), bounds(channel, given, context.hottest_c)
    )


def _converted(name: str, it: Scaled, zone: str) -> pl.Expr:
    """An input calibrated and in its standard unit."""
    value = pl.col(name) * it.given.scale + it.given.offset
    for step in sorted(it.given.calibrations, key=lambda step: in_zone(step.start, zone)):
        since = pl.col("time").dt.epoch("us") >= in_zone(step.start, zone).timestamp() * 1e6
        value = pl.when(since).then(pl.col(name) * step.scale + step.offset).otherwise(value)
    return (value * it.factor + it.zero).alias(name)


def _as_one_list(rows: pl.DataFrame, column: str, names: list[str]) -> pl.DataFrame:
    """The list is null in a row where all its values are."""
    any_measured = pl.any_horizontal(pl.col(names).is_not_null())
    return rows.with_columns(pl.when(any_measured).then(pl.concat_list(names)).alias(column)).drop(names)


def _as_rejects(faults: Mapping[str, list[Fault]]) -> pl.DataFrame:
    rows = [(file, it.line, it.column, it.value, it.reason) for file, own in faults.items() for it in own]
    return pl.DataFrame(rows, REJECTS, orient="row")


def _with_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    """`repeat` counts neighbouring rows of a file that share a stamp, so that none passes for an overlap.

    The rows of each further sensor of a long table count from a number of their own, for the same reason.
    """
    stream = pl.col("stream").fill_null(0) if "stream" in rows.columns else pl.lit(0, pl.Int32)
    same = (pl.col("time") == pl.col("time").shift()) & (pl.col("file") == pl.col("file").shift())
    if "stream" in rows.columns:
        same = same & (stream == stream.shift())
    index = pl.int_range(pl.len(), dtype=pl.Int32)
    first_of_run = pl.when(same).then(None).otherwise(index).forward_fill()
    return rows.with_columns(repeat=index - first_of_run + stream * 100_000).drop("stream", strict=False)


def _mostly_impossible(files: pl.Series, impossible: pl.Series, is_reading: pl.Series) -> pl.Series:
    """The files in which more than half of the readings are impossible."""
    readings = pl.DataFrame({"file": files, "impossible": impossible.set(~is_reading, None)})
    shares = readings.group_by("file").agg(share=pl.col("impossible").mean())
    return shares.filter(pl.col("share") > 0.5)["file"]


def _range_rejects(raw: pl.DataFrame, name: str, labels: dict[str, str], it: Scaled) -> pl.DataFrame:
    """Values and limits are given in the file's unit, which is the one that the user knows."""
    low, high = ((limit - it.zero) / it.factor for limit in it.possible)
    span = f"{low:.4g} to {high:.4g} {it.given.unit or ''}{'/s' if it.given.counter else ''}".strip()
    file = pl.col("file").cast(pl.String)
    return raw.select(
        file,
        "line",
        column=file.replace_strict(labels),
        value=pl.col(name).cast(pl.String).str.strip_suffix(".0"),
        reason=pl.lit(f"{it.key} is outside its possible range of {span}"),
    )


def _facet_rejects(rows: pl.DataFrame, count: int) -> pl.DataFrame:
    return rows.select(
        pl.col("file").cast(pl.String),
        "line",
        column=pl.lit(None, pl.String),
        value=pl.col("facet").cast(pl.String),
        reason=pl.lit(f"the row needs a facet number from 1 to {count}"),
    )

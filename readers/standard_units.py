"""Extracted rows in standard units, checked by pandera. Many small files are handled as one frame."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from traceback import clear_frames
from typing import cast

import numpy as np
import polars as pl

from ..schemas.channels import CHANNELS
from ..schemas.diagnostics import Diagnostic, error, info
from ..schemas.sources import Context, Source, bounds
from ..schemas.units import find_unit
from ..utils.zones import in_zone
from .columns.facets import facets_from_surveys, has_facet_number
from .columns.positions import channel_of, extra_input, extra_names
from .columns.units import wrong_unit_reason
from .screening import Scaled, Screening, screen
from .table_extract import Extract
from .tables.rows import Reject

REJECTS = pl.Schema({"file": pl.String, "line": pl.Int64, "column": pl.String, "value": pl.String, "reason": pl.String})
_CODED_REJECTS = pl.Schema({**REJECTS, "reason": pl.UInt32})
_NO_REJECTS = pl.DataFrame(schema=_CODED_REJECTS)


@dataclass
class StandardRows:
    """The rows and rejects of the files that can be imported, each with a `file` column, and why the others cannot."""

    rows: pl.DataFrame
    rejects: pl.DataFrame  # As REJECTS, but each `reason` is an index into `reasons`.
    reasons: list[Diagnostic]
    refused: dict[str, Diagnostic] = field(default_factory=dict)
    notes: dict[str, list[Diagnostic]] = field(default_factory=dict)


class _Reasons:
    """Numbers the distinct reasons of rejects."""

    def __init__(self) -> None:
        self.distinct: list[Diagnostic] = []
        self._indexes: dict[str, int] = {}

    def index(self, reason: Diagnostic) -> int:
        index = self._indexes.setdefault(repr(reason), len(self.distinct))  # A diagnostic hashes by its code alone.
        if index == len(self.distinct):
            self.distinct.append(reason)
        return index


def standardise(extracts: dict[str, Extract], source: Source, context: Context) -> StandardRows:
    """Screen, calibrate and convert the rows of one source's files, and reject the values that are impossible."""
    reasons = _Reasons()
    rejects = [_reject_frame({file: extract.rejects for file, extract in extracts.items()}, reasons)]
    with_rows = {file: extract for file, extract in extracts.items() if extract.rows.height}
    if not with_rows:
        return StandardRows(pl.DataFrame(), rejects[0], reasons.distinct)
    # The inputs are the same in every file of a source.
    inputs = {name: _scaled(name, source, context) for name in next(iter(with_rows.values())).labels}
    screening = Screening(_stacked(with_rows), with_rows)
    screen(screening, inputs, source, context.settings)
    for file, extract in with_rows.items():
        notes = (_conversion_note(scaled, extract.labels[name], context) for name, scaled in inputs.items())
        for note in filter(None, notes):
            screening.notes[file].append(note)
    rejects.append(_reject_frame(screening.rejects, reasons))
    raw, refused, zone = screening.rows, screening.refused, context.site_zone or source.time.zone or "UTC"
    rows = raw.with_columns(_converted(name, scaled, zone) for name, scaled in inputs.items())

    for name, impossible in _out_of_range(rows, {name: scaled.possible for name, scaled in inputs.items()}).items():
        channel, scaled = channel_of(name), inputs[name]
        labels = {file: extract.labels[name] for file, extract in with_rows.items()}
        rejects.append(
            _range_rejects(
                raw[["file", "line", name]].filter(impossible), name, labels, reasons.index(_range_reason(scaled))
            )
        )
        is_reading = rows[name].is_not_null()
        if scaled.kind and not scaled.given.counter:
            for file in _mostly_impossible(with_rows, impossible, is_reading):
                values = raw[name].filter((raw["file"] == file) & is_reading)
                if reason := wrong_unit_reason(values, labels[file], channel, scaled.given, context.settings):
                    refused.setdefault(file, reason)
        rows = rows.with_columns(rows[name].set(impossible, None))

    if "facet" in source.channels:
        count = context.facet_count or 0
        no_facet = reasons.index(error("no_facet_number", facets=count))
        rejects.append(_facet_rejects(rows.filter(~has_facet_number(count)), no_facet))
        rows = facets_from_surveys(rows.filter(has_facet_number(count)), count, inputs)
    elif "facets" in source.channels:
        rows = _as_one_list(rows, "facets", [name for name in inputs if channel_of(name) == "facets"])
    if source.extra:
        rows = _as_one_list(rows, "extra", extra_names(source))
    rows = rows.rename({channel: CHANNELS[channel].column for channel in source.measured if channel != "facet"})

    kept = pl.concat(rejects)
    if refused:
        is_imported = ~pl.col("file").is_in(list(refused))
        rows, kept = rows.filter(is_imported), kept.filter(is_imported)
    if kept.height > 1:  # Two channels may share a column, and each cell is listed once.
        kept = kept.unique(["file", "line", "column"], keep="first", maintain_order=True)
    return StandardRows(_with_repeats(rows), kept, reasons.distinct, refused, screening.notes)


def _out_of_range(rows: pl.DataFrame, ranges: dict[str, tuple[float, float]]) -> dict[str, pl.Series]:
    """Return, for each column that holds impossible values, the mask of those rows. Nulls pass."""
    # pandera takes 2 ms for a column, however short, so it sees only those whose extremes leave a doubt.
    doubtful = {name: ends for name, ends in ranges.items() if not _extremes_within(rows[name], *ends)}
    if not doubtful:
        return {}
    import pandera.polars as pa  # noqa: PLC0415  # It takes 0.4 s.
    from pandera import config, errors  # noqa: PLC0415

    schema = pa.DataFrameSchema(
        {name: pa.Column(pl.Float64, pa.Check.in_range(*ends), nullable=True) for name, ends in doubtful.items()},
        name="readings",
    )
    try:
        # Stated here, so that an environment variable meant for another program cannot switch it off.
        with config.config_context(validation_enabled=True, validation_depth=config.ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(rows.select(*doubtful), lazy=True)
    except errors.SchemaErrors as failures:
        clear_frames(failures.__traceback__)  # They form a circle, which would keep all the callers' rows in memory.
        passed = {failure.schema.name: cast(pl.DataFrame, failure.check_output) for failure in failures.schema_errors}
        return {name: ~passed[name].to_series().fill_null(True) for name in doubtful if name in passed}
    return {}


def _extremes_within(values: pl.Series, low: float, high: float) -> bool:
    if not values.count():
        return True
    return low <= cast(float, values.min()) and cast(float, values.max()) <= high and not math.isnan(values.sum())


def _stacked(extracts: dict[str, Extract]) -> pl.DataFrame:
    """Concatenate the rows of all the files, with the `file` that each came from."""
    files = pl.Series("file", list(extracts), pl.Enum(list(extracts)))
    heights = [extract.rows.height for extract in extracts.values()]
    rows = pl.concat([extract.rows for extract in extracts.values()], how="diagonal", rechunk=True)
    return rows.hstack([files.gather(np.repeat(np.arange(len(files), dtype=np.uint32), heights))])


def _scaled(name: str, source: Source, context: Context) -> Scaled:
    channel = channel_of(name)
    if channel == "extra":
        key, given = extra_input(source, name)
        return Scaled(f"extra.{key}", given, 1, 0, given.range or (-math.inf, math.inf))
    given = source.channels[channel]
    (factor, zero), (low, high) = (
        CHANNELS[channel].conversion(given.declared),
        bounds(channel, given, context.hottest_c),
    )
    if given.is_per_area:
        assert context.flow_area, "`rig_of` has checked it."
        area_m2 = context.flow_area.m2
        factor, (low, high) = factor * area_m2, (low * area_m2, high * area_m2) if given.range else (low, high)
    return Scaled(channel, given, factor, zero, (low, high))


def _conversion_note(scaled: Scaled, label: str, context: Context) -> Diagnostic | None:
    """Say which area or density a flow's unit was converted with."""
    unit, area = scaled.given.declared if scaled.kind else None, context.flow_area
    if unit and unit.per_area and area:
        return info("flow_per_area", channel=scaled.key, basis=area.basis, area_m2=area.m2)
    if unit and (volume := find_unit(unit.gas_volume or "")):
        return info("flow_of_air_volume", column=label, unit=unit.name, density_kg_m3=unit.factor / volume.factor)
    return None


def _converted(name: str, scaled: Scaled, zone: str) -> pl.Expr:
    """Calibrate an input, and convert it to its standard unit."""
    value = pl.col(name) * scaled.given.scale + scaled.given.offset
    for step in sorted(scaled.given.calibrations, key=lambda step: in_zone(step.start, zone)):
        since = pl.col("time").dt.epoch("us") >= in_zone(step.start, zone).timestamp() * 1e6
        value = pl.when(since).then(pl.col(name) * step.scale + step.offset).otherwise(value)
    return (value * scaled.factor + scaled.zero).alias(name)


def _as_one_list(rows: pl.DataFrame, column: str, names: list[str]) -> pl.DataFrame:
    """Gather columns into one list, which is null in a row where all its values are."""
    any_measured = pl.any_horizontal(pl.col(names).is_not_null())
    return rows.with_columns(pl.when(any_measured).then(pl.concat_list(names)).alias(column)).drop(names)


def _reject_frame(by_file: Mapping[str, list[Reject]], reasons: _Reasons) -> pl.DataFrame:
    shared = {id(reject.reason): reject.reason for file_rejects in by_file.values() for reject in file_rejects}
    indexes = {identity: reasons.index(reason) for identity, reason in shared.items()}
    rows = [
        (file, reject.line, reject.column, reject.value, indexes[id(reject.reason)])
        for file, file_rejects in by_file.items()
        for reject in file_rejects
    ]
    return pl.DataFrame(rows, _CODED_REJECTS, orient="row") if rows else _NO_REJECTS.clone()


def _with_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `repeat`, which counts neighbouring rows of a file with one timestamp, so that none passes for an overlap.

    The rows of each further sensor of a long table count from a number of their own, for the same reason.
    """
    stream = pl.col("stream").fill_null(0) if "stream" in rows.columns else pl.lit(0, pl.Int32)
    same = (pl.col("time") == pl.col("time").shift()) & (pl.col("file") == pl.col("file").shift())
    if "stream" in rows.columns:
        same = same & (stream == stream.shift())
    index = pl.int_range(pl.len(), dtype=pl.Int32)
    first_of_run = pl.when(same).then(None).otherwise(index).forward_fill()
    return rows.with_columns(repeat=index - first_of_run + stream * 100_000).drop("stream", strict=False)


def _mostly_impossible(extracts: dict[str, Extract], impossible: pl.Series, is_reading: pl.Series) -> list[str]:
    """Return the files in which more than half of the readings are impossible."""
    starts = np.cumsum([0, *(extract.rows.height for extract in extracts.values())])[:-1]
    bad, readings = (np.add.reduceat(mask.to_numpy(), starts, dtype=np.int64) for mask in (impossible, is_reading))
    return list(compress(extracts, 2 * bad > readings))


def _range_reason(scaled: Scaled) -> Diagnostic:
    """Give the limits in the file's unit, which is the one that the user knows."""
    low, high = ((limit - scaled.zero) / scaled.factor for limit in scaled.possible)
    if unit := f"{scaled.given.unit or ''}{'/s' if scaled.given.counter else ''}".rstrip():
        return error("reading_out_of_range", channel=scaled.key, low=low, high=high, unit=unit)
    return error("number_out_of_range", channel=scaled.key, low=low, high=high)


def _range_rejects(raw: pl.DataFrame, name: str, labels: dict[str, str], reason_index: int) -> pl.DataFrame:
    file = pl.col("file").cast(pl.String)
    return raw.select(
        file,
        "line",
        column=file.replace_strict(labels),
        value=pl.col(name).cast(pl.String).str.strip_suffix(".0"),
        reason=pl.lit(reason_index, pl.UInt32),
    )


def _facet_rejects(rows: pl.DataFrame, reason_index: int) -> pl.DataFrame:
    return rows.select(
        pl.col("file").cast(pl.String),
        "line",
        column=pl.lit(None, pl.String),
        value=pl.col("facet").cast(pl.String),
        reason=pl.lit(reason_index, pl.UInt32),
    )

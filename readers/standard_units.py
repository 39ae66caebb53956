"""Extracted rows in standard units, checked by pandera. Many small files are handled as one frame."""

from dataclasses import dataclass

import polars as pl

from ..schemas.base import in_zone
from ..schemas.channels import CHANNELS
from ..schemas.rows import out_of_range
from ..schemas.sources import Context, Input, Source, bounds
from ..schemas.units import units_of
from .cells.missing_values import OVERLOAD, SENTINELS
from .cells.numbers import number
from .extract import Extract

REJECTS = pl.Schema({"file": pl.String, "line": pl.Int64, "column": pl.String, "value": pl.String, "reason": pl.String})
# Dead and open sensors read far outside these, so they tell a wrong unit from a broken wire.
_ORDINARY = {"temperature": (-30, 130), "irradiance": (-20, 1500), "pressure": (6e4, 11e4)}


@dataclass
class Landing:
    """Rows and rejects of the files that can land, each with a `file` column; reasons for those that cannot."""

    rows: pl.DataFrame
    rejects: pl.DataFrame
    refused: dict[str, str]


def standardise(extracts: dict[str, Extract], source: Source, context: Context) -> Landing:
    faults = [(file, f.line, f.column, f.value, f.reason) for file, it in extracts.items() for f in it.faults]
    rejects = [pl.DataFrame(faults, REJECTS, orient="row")]
    filled = {file: it for file, it in extracts.items() if it.rows.height}
    if not filled:
        return Landing(pl.DataFrame(), rejects[0], {})
    raw = pl.concat([it.rows for it in filled.values()])
    owners = pl.Series("file", list(filled), pl.Enum(list(filled)))
    heights = pl.Series([it.rows.height for it in filled.values()])
    raw = raw.with_columns(owners.repeat_by(heights).explode())
    inputs = {name: name.partition(":")[0] for name in next(iter(filled.values())).labels}
    zone = context.site_zone or source.time.zone or "UTC"
    rows = raw.with_columns(_converted(name, channel, source, zone) for name, channel in inputs.items())
    ranges = {name: bounds(channel, source.channels[channel]) for name, channel in inputs.items()}
    refused = {}
    for name, mask in out_of_range(rows, ranges).items():
        channel, given = inputs[name], source.channels[inputs[name]]
        factor, zero = CHANNELS[channel].conversion(given.declared)
        low, high = ((limit - zero) / factor for limit in ranges[name])
        span = f"{low:.4g} to {high:.4g} {given.unit or ''}".strip()
        bad = raw.filter(mask).select(pl.col("file").cast(pl.String), "line", value=name)
        labels = {file: filled[file].labels[name] for file in bad["file"].unique()}
        rejects.append(
            bad.select(
                "file",
                "line",
                column=pl.col("file").replace_strict(labels),
                value=pl.col("value").cast(pl.String).str.strip_suffix(".0"),
                reason=pl.lit(f"{channel} is outside its possible range of {span}"),
            )
        )
        shares = pl.DataFrame([raw["file"], mask.set(rows[name].is_null(), None).alias("bad")])
        for file in shares.group_by("file").agg(pl.col("bad").mean()).filter(pl.col("bad") > 0.5)["file"]:
            if why := _wrong_unit(
                raw[name].filter((raw["file"] == file) & rows[name].is_not_null()),
                labels[file],
                channel,
                given,
                context,
            ):
                refused.setdefault(file, why)
        rows = rows.with_columns(rows[name].set(mask, None))
    rows = _with_facets(rows, source, context, rejects) if "facets" in source.channels else rows
    rows = rows.rename({name: CHANNELS[name].column for name in source.measured if name != "facet"})
    keep = ~pl.col("file").is_in(list(refused))
    return Landing(_numbered(rows.filter(keep) if refused else rows), pl.concat(rejects).filter(keep), refused)


def _is_reading(name: str, channel: str, source: Source) -> pl.Expr:
    """False for the numbers that loggers write for "no reading"."""
    marks = source.decimal or ".,"
    own = [item for item in source.missing if isinstance(item, float)]
    own += [it[0] for item in source.missing for mark in marks if isinstance(item, str) and (it := number(item, mark))]
    usual = [code for code in SENTINELS if code < 0 or channel != "pressure"]  # 99999 Pa is fair weather.
    return (pl.col(name).abs() < OVERLOAD) & ~pl.col(name).is_in([float(code) for code in usual + own])


def _converted(name: str, channel: str, source: Source, zone: str) -> pl.Expr:
    given = source.channels[channel]
    factor, zero = CHANNELS[channel].conversion(given.declared)
    value = pl.col(name) * given.scale + given.offset
    for step in sorted(given.calibrations, key=lambda step: in_zone(step.start, zone)):
        since = pl.col("time").dt.epoch("us") >= in_zone(step.start, zone).timestamp() * 1e6
        value = pl.when(since).then(pl.col(name) * step.scale + step.offset).otherwise(value)
    return pl.when(_is_reading(name, channel, source)).then(value * factor + zero).alias(name)


def _wrong_unit(values: pl.Series, label: str, channel: str, given: Input, context: Context) -> str | None:
    """Where most values are impossible: is there a unit in which they would all be ordinary?"""
    registry, values = CHANNELS[channel], values.drop_nulls() * given.scale + given.offset
    if registry.kind is None or (values.n_unique() == 1 and len(values) > 5 and registry.kind != "temperature"):
        return None
    low, high = _ORDINARY.get(registry.kind, (registry.low, registry.high))
    fitting = []
    for unit in units_of(registry.kind):
        factor, zero = registry.conversion(unit)
        ordinary = (values * factor + zero).is_between(max(low, registry.low), min(high, registry.high))
        if unit != given.declared and ordinary.sum() >= 0.9 * len(values):
            fitting.append(unit.name)
    if not fitting or ((values.max() or 0) <= 0 and registry.kind.endswith("flow")):  # pyright: ignore
        return None
    return (
        f'column "{label}" holds values such as {values.median():.5g}, which {channel} cannot be in {given.unit}. '
        f"They would fit {' or '.join(fitting[:3])}. Correct the unit of channels.{channel} in {context.settings}, "
        "or give it range = [lowest, highest] if the values are right."
    )


def _with_facets(rows: pl.DataFrame, source: Source, context: Context, rejects: list[pl.DataFrame]) -> pl.DataFrame:
    """Gather the facets into one list: from columns, or from a survey's run of rows."""
    if "facet" not in source.channels:
        names = [name for name in rows.columns if name.startswith("facets:")]
        some = pl.any_horizontal(pl.col(names).is_not_null())
        return rows.with_columns(facets=pl.when(some).then(pl.concat_list(names))).drop(names)
    count = context.facet_count or 0
    known = pl.col("facet").is_in([float(n) for n in range(1, count + 1)]).fill_null(False)
    rejects.append(
        rows.filter(~known).select(
            pl.col("file").cast(pl.String),
            "line",
            column=pl.lit(None, pl.String),
            value=pl.col("facet").cast(pl.String),
            reason=pl.lit(f"the row needs a facet number from 1 to {count}"),
        )
    )
    rows, surveys, seen = rows.filter(known), [], set()
    pause = pl.col("time").diff().abs() > pl.duration(minutes=10)
    for facet, fresh in rows.select("facet", (pause | (pl.col("file") != pl.col("file").shift()))).rows():
        seen = {facet} if fresh or facet in seen else seen | {facet}
        surveys.append(len(seen) == 1)
    others = [name for name in source.measured if name not in ("facet", "facets")]
    each = [pl.col("facets").filter(pl.col("facet") == n).first() for n in range(1, count + 1)]
    return (
        rows.group_by(pl.Series("survey", surveys, pl.Boolean).cum_sum(), maintain_order=True)
        .agg(
            pl.col("file", "line", "shift_s").first(),
            pl.col("time", *others).mean(),
            *(value.alias(f"facets:{n}") for n, value in enumerate(each)),
        )
        .with_columns(facets=pl.concat_list(pl.col("^facets:.*$")))
        .drop("survey", "^facets:.*$")
    )


def _numbered(rows: pl.DataFrame) -> pl.DataFrame:
    """`repeat` counts neighbouring rows of a file that share a stamp, so that none passes for an overlap."""
    same = (pl.col("time") == pl.col("time").shift()) & (pl.col("file") == pl.col("file").shift())
    index = pl.int_range(pl.len(), dtype=pl.Int32)
    return rows.with_columns(repeat=index - pl.when(same).then(None).otherwise(index).forward_fill())

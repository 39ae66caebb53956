"""Rows that several files hold count once, by a rule that does not depend on the order of arrival."""

import numpy as np
import polars as pl

from ...schemas.channels import CHANNELS
from ..arrays import unix_us

_NAMES = {channel.column: name for name, channel in CHANNELS.items()} | {"extra": "extra columns"}


def resolve_overlaps(rows: pl.DataFrame, measured: list[str]) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """Return the rows that count, sorted by `middle`, and those set aside with what they disagree on.

    The row with more values wins; then one whose file is still on disk; then the file whose path sorts last (`rank`);
    then the later line. Points without a time are the same only where all their values are.
    """
    middle = rows["middle"]
    if middle.null_count() == 0 and rows.height > 1 and np.diff(unix_us(middle)).min() > 0:
        return rows, None
    timeless = pl.col("time").is_null()
    rows = rows.sort("rank", "source", "line").with_columns(values=pl.sum_horizontal(pl.col(measured).is_not_null()))
    keys = ["time", "repeat"]
    if middle.null_count():
        occurrence = pl.int_range(pl.len(), dtype=pl.Int32).over("source", "file", "time", *measured)
        content = pl.when(timeless).then(pl.struct("source", *measured).struct.json_encode())
        rows = rows.with_columns(repeat=pl.when(timeless).then(occurrence).otherwise("repeat"), content=content)
        keys.append("content")
    rows = rows.sort(*keys, "values", "on_disk", "rank", "source", "line")
    last = pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift(-1)) for key in keys)
    rows = rows.with_columns(wins=last)
    winner = rows.select(pl.when("wins").then(pl.int_range(pl.len())).backward_fill()).to_series()
    lost, kept = rows.filter(~pl.col("wins")), rows.gather(winner.filter(~rows["wins"]))
    aside = lost.select("source", "file", "line", "time", "day").with_columns(
        kept_file=kept["file"], kept_line=kept["line"], conflict=_disagreement(lost, kept, measured)
    )
    counted = rows.filter("wins").sort("middle", pl.when(~timeless).then("repeat"), "rank", "line")
    return counted.drop("wins", "values", "content", strict=False), aside


def _disagreement(lost: pl.DataFrame, kept: pl.DataFrame, measured: list[str]) -> pl.Series:
    parts = []
    for column in measured:
        lost_value, kept_value = pl.lit(lost[column]), pl.lit(kept[column])
        if lost[column].dtype == pl.List:
            parts.append(pl.when(lost_value != kept_value).then(pl.lit(f"{_NAMES[column]} differ")))
        else:
            text = pl.format(
                "{} {} against {}", pl.lit(column), lost_value.round_sig_figs(9), kept_value.round_sig_figs(9)
            )
            parts.append(pl.when((lost_value - kept_value).abs() > 1e-9 * kept_value.abs()).then(text))
    return pl.select(pl.concat_str(parts, separator="; ", ignore_nulls=True).replace("", None)).to_series()

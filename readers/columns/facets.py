"""Gather a survey of a curved collector's facets, a row for each, into one list for each time."""

from collections.abc import Collection

import polars as pl

_LONGEST_PAUSE_MIN = 10  # Within one survey.


def has_facet_number(count: int) -> pl.Expr:
    return pl.col("facet").is_in([float(facet) for facet in range(1, count + 1)]).fill_null(False)


def facets_from_surveys(rows: pl.DataFrame, count: int, channels: Collection[str]) -> pl.DataFrame:
    """Turn each survey, in which one meter visits the facets in turn, into one row with mean values."""
    others = [channel for channel in channels if channel not in ("facet", "facets")]
    facets = {
        f"facets:{facet}": pl.col("facets").filter(pl.col("facet") == facet).first() for facet in range(1, count + 1)
    }
    return (
        rows.group_by(_survey_numbers(rows), maintain_order=True)
        .agg(pl.col("file", "line", "shift_s").first(), pl.col("time", *others).mean(), **facets)
        .with_columns(facets=pl.concat_list(pl.col("^facets:.*$")))
        .drop("survey", "^facets:.*$")
    )


def _survey_numbers(rows: pl.DataFrame) -> pl.Series:
    """Number the surveys. One begins with a new file, after a pause, or where a facet comes again."""
    pause = pl.col("time").diff().abs() > pl.duration(minutes=_LONGEST_PAUSE_MIN)
    new_file = pl.col("file") != pl.col("file").shift()
    numbers = []
    survey = 0
    seen = set()
    for facet, interrupted in rows.select("facet", pause | new_file).rows():
        if interrupted or facet in seen:
            survey += 1
            seen.clear()
        seen.add(facet)
        numbers.append(survey)
    return pl.Series("survey", numbers, pl.Int64)

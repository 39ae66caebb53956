"""Renew the comparison that the warehouse keeps for SQL, as far as a change reaches."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from ...analytics.comparison.collector_results import collector_results
from ...analytics.comparison.differences import DifferenceColumns, Differences
from ...analytics.comparison.flow_effect import flow_effect
from ...analytics.comparison.outputs import output_records
from ...analytics.comparison.ratings import rating_records
from ...analytics.comparison.side_by_side import Comparison, comparison_record, on_common_bases
from ...reports.wording.results import join_caveats, join_conditions, worded_column, worded_record
from ...schemas.choices import CompareChoices
from ...schemas.collectors import LabFile
from ...schemas.results import LabResults
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.comparison import DifferenceRecord, RatingRecord
from ...schemas.tables.declaration import Record
from ...schemas.validation import frames_of, validated
from ...sql import writes
from ...sql.connection import Connection
from ...sql.results import load_results
from .plan import lab_fingerprint


@dataclass(frozen=True)
class Earlier:
    """The campaigns that have changed, and what they had before."""

    names: set[str]
    results: LabResults


def renew_comparison(db: Connection, lab: LabFile, earlier: Earlier | None = None) -> None:
    """All of it, unless it is told what has changed."""
    writes.replace_tables(db, [RatingRecord.table], rating_records(lab))
    found = on_common_bases(collector_results(load_results(db)), CompareChoices())
    kept = _unmoved(found, earlier) if earlier else set()
    writes.keep_in_comparison(db, sorted(kept))
    rows: list[Record] = [worded_record(comparison_record(it)) for it in found.standings if it.result.label not in kept]
    rows += [row for it in found.between_shapes.standings if it.result.label not in kept for row in output_records(it)]
    writes.append_records(db, rows + [worded_record(effect) for effect in flow_effect(found.results)])
    for columns in _new_differences(found, kept):
        writes.append_frame(db, DifferenceRecord.table, _difference_rows(columns))
    writes.set_lab_fingerprint(db, lab_fingerprint(lab))


def check_comparable(db: Connection, campaign: str) -> None:
    """Work out one campaign's rows of the comparison on their own, to see whether it is the one that raises."""
    comparison = on_common_bases(collector_results(load_results(db, [campaign])), CompareChoices())
    rows: list[Record] = [worded_record(comparison_record(standing)) for standing in comparison.standings]
    rows += [row for standing in comparison.between_shapes.standings for row in output_records(standing)]
    for table, frame in frames_of(rows + [worded_record(effect) for effect in flow_effect(comparison.results)]).items():
        validated(TABLES[table], frame)
    for columns in _new_differences(comparison, set()):
        validated(DifferenceRecord.table, _difference_rows(columns))


def _difference_rows(columns: DifferenceColumns) -> pl.DataFrame:
    series = [
        pl.Series(name, values.tolist(), pl.String)
        if values.dtype == object
        else pl.Series(name, values, nan_to_null=True)
        for name, values in columns.values.items()
    ]
    for name, parts, join in (
        ("note", columns.caveats, join_caveats),
        ("conditions", columns.test_conditions, join_conditions),
    ):
        texts, index = worded_column(parts, join)
        series.append(pl.Series(name, texts, pl.String).gather(index))
    return pl.DataFrame(series)


def _unmoved(now: Comparison, earlier: Earlier) -> set[str]:
    """The labels whose rows still stand. One campaign can move all others to another area, or set them apart."""
    others = [it for it in now.results if it.campaign not in earlier.names]
    before = collector_results(replace(earlier.results, ratings=[], published=[]))
    if not any(it.campaign for it in others):
        return set()
    were, are = _bases(on_common_bases(others + before, CompareChoices())), _bases(now)
    # The papers' figures come with sunrig, and may have changed with it.
    return {it.label for it in others if it.origin != "published" and were[it.label] == are[it.label]}


def _bases(found: Comparison) -> dict[str, tuple[object, ...]]:
    pairs = zip(found.standings, found.between_shapes.standings, strict=True)
    return {it.result.label: (it.area_basis, it.set_apart, other.area_basis, other.set_apart) for it, other in pairs}


def _new_differences(found: Comparison, kept: set[str]) -> Iterator[DifferenceColumns]:
    """Of each of the lab's results from every other result, unless both are kept."""
    work = Differences()
    for standings, between in (
        (found.standings, work.as_tested),
        (found.between_shapes.standings, work.under_blue_sky),
    ):
        new = [it for it in standings if it.result.label not in kept]
        yield from between([it for it in new if it.result.campaign], standings)
        yield from between([it for it in standings if it.result.campaign and it.result.label in kept], new)

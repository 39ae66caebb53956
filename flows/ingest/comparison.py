"""Renew the comparison that the warehouse keeps for SQL, as far as a change reaches."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from ...analytics.comparison.collector_results import collector_results
from ...analytics.comparison.differences import Differences
from ...analytics.comparison.flow_effect import flow_effect
from ...analytics.comparison.outputs import output_records
from ...analytics.comparison.ratings import rating_records
from ...analytics.comparison.result_pairs import DifferenceColumns
from ...analytics.comparison.round_robin import round_robins
from ...analytics.comparison.side_by_side import Comparison, comparison_record, on_common_bases
from ...reports.wording.results import join_caveats, join_conditions, worded_column, worded_record
from ...schemas.choices import CompareChoices
from ...schemas.collectors import LabFile
from ...schemas.results import LabResults
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.comparison import DifferenceRecord, RatingRecord, RoundRobinRecord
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
    """Recompute the stored comparison: all of it, or with `earlier` only what the change bears on."""
    writes.replace_tables(db, [RatingRecord.table], rating_records(lab))
    comparison = on_common_bases(collector_results(load_results(db)), CompareChoices())
    kept = _unchanged_labels(comparison, earlier) if earlier else set()
    writes.keep_in_comparison(db, sorted(kept))
    rows: list[Record] = [
        worded_record(comparison_record(standing))
        for standing in comparison.standings
        if standing.result.label not in kept
    ]
    rows += [
        row
        for standing in comparison.between_shapes.standings
        if standing.result.label not in kept
        for row in output_records(standing)
    ]
    writes.append_records(db, rows + [worded_record(effect) for effect in flow_effect(comparison.results)])
    writes.replace_tables(db, [RoundRobinRecord.table], round_robins(comparison.results))
    for columns in _new_differences(comparison, kept):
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


def _unchanged_labels(now: Comparison, earlier: Earlier) -> set[str]:
    """Return the labels whose rows still stand. One campaign can move all others to another area, or set them apart."""
    others = [result for result in now.results if result.campaign not in earlier.names]
    before = collector_results(replace(earlier.results, ratings=[], published=[]))
    if not any(result.campaign for result in others):
        return set()
    were, are = _bases(on_common_bases(others + before, CompareChoices())), _bases(now)
    # The papers' figures come with sunrig, and may have changed with it.
    return {
        result.label for result in others if result.origin != "published" and were[result.label] == are[result.label]
    }


def _bases(comparison: Comparison) -> dict[str, tuple[object, ...]]:
    pairs = zip(comparison.standings, comparison.between_shapes.standings, strict=True)
    return {
        standing.result.label: (standing.area_basis, standing.set_apart, other.area_basis, other.set_apart)
        for standing, other in pairs
    }


def _new_differences(comparison: Comparison, kept: set[str]) -> Iterator[DifferenceColumns]:
    """Yield the differences of each of the lab's results from every other result, unless both are kept."""
    work = Differences()
    for standings, between in (
        (comparison.standings, work.as_tested),
        (comparison.between_shapes.standings, work.under_blue_sky),
    ):
        new = [standing for standing in standings if standing.result.label not in kept]
        yield from between([standing for standing in new if standing.result.campaign], standings)
        yield from between(
            [standing for standing in standings if standing.result.campaign and standing.result.label in kept], new
        )

"""Validate a campaign with Great Expectations: its daily summaries with the audit's checks, and its tables with the
lab's own suites."""

import logging
import os
import warnings
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

import great_expectations as gx
import pandas as pd
import polars as pl
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.core.expectation_validation_result import ExpectationValidationResult
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation import Expectation

from ...analytics.checks.audit_measures import Measure
from ...reports.pages.data_docs import DocumentedResult, plain_name
from ...reports.wording.messages import fill_template
from ...schemas.audit import CHECKS, DRIFT_CAUSES
from ...schemas.tables.health import AuditResultRecord, FindingRecord
from ...utils.errors import SunrigError, count
from .lab_suites import LabExpectation, LabSuite

_COLUMN_KWARGS = ("column", "column_A", "column_B")
_EXAMPLES = 20  # Of unexpected values, in the Data Docs.


@dataclass
class Validation:
    """The outcome of one suite for one campaign."""

    results: list[AuditResultRecord] = field(default_factory=list)
    findings: list[FindingRecord] = field(default_factory=list)
    documented: list[DocumentedResult] = field(default_factory=list)

    def add(self, key: dict[str, Any], days_checked: int, failure: tuple[list[date], str, str] | None) -> None:
        """Record a check. A `failure` is its days, what was seen, and the cause."""
        days, finding, cause = failure or ([], "", "")
        self.results.append(
            AuditResultRecord(**key, passed=not failure, days_checked=days_checked, days_failed=len(days))
        )
        if failure:
            self.findings.append(FindingRecord(**key, days=days, finding=finding, cause=cause))


def validate_measures(campaign: str, measures: list[Measure]) -> Validation:
    """Run the audit's checks as one suite, on a table with a row for each day and the columns of every summary."""
    summaries, expectations, prefixes = [], [], set()
    for number, (check, channel, days, *_) in enumerate(measures):
        prefix = plain_name(channel)
        prefix += f"-{number}" if (check, prefix) in prefixes else ""
        prefixes.add((check, prefix))
        names = {name: f"{prefix}.{name}" for name in days.columns if name not in ("day", "magnitude")}
        summaries.append(days.drop("magnitude").rename(names))
        for template in CHECKS[check].expectations:
            columns = {key: names[getattr(template, key)] for key in _COLUMN_KWARGS if hasattr(template, key)}
            description = f"{check}: {channel} {template.description}."
            expectations.append((number, template.copy(update=columns | {"description": description})))
    daily = pl.concat(summaries, how="align").sort("day")
    validation, failed_days = Validation(), defaultdict(set)
    results = _validate(daily, [expectation for _, expectation in expectations])
    for (number, expectation), result in zip(expectations, results, strict=True):
        if error := _error_of(result):
            raise RuntimeError(f"Great Expectations could not run a check: {error}")
        failed_days[number].update(_unexpected_rows(daily, result)["day"])
        validation.documented.append(_documented(str(expectation.description), expectation, result, daily))
    for number, (check, channel, days, _, suspect) in enumerate(measures):
        failed, cause = sorted(failed_days[number]), CHECKS[check].cause
        seen = f"{channel} {fill_template(CHECKS[check].finding, days['magnitude'].max())}, on {_day_ranges(failed)}."
        if failed and suspect:
            channel, cause = suspect.channel, DRIFT_CAUSES[suspect.evidence]
            seen = f"{channel} may be drifting: the efficiency {CHECKS[check].finding}, on {_day_ranges(failed)}."
        key = {"campaign": campaign, "check_name": check, "channel": channel}
        validation.add(key, days.height, (failed, seen, cause) if failed else None)
    return validation


def validate_table(campaign: str, suite: LabSuite, rows: pl.DataFrame) -> Validation:
    """Run a lab's suite on a campaign's rows of its table."""
    validation, repeats = Validation(), Counter()
    for entry in suite.expectations:
        selected, result = _run_lab_expectation(campaign, entry, rows)
        expected, type_name = _expected(entry), entry.expectation.expectation_type
        channel = ", ".join(entry.columns) or suite.table.name
        repeats[type_name, channel] += 1
        ordinal = f" ({repeats[type_name, channel]})" if repeats[type_name, channel] > 1 else ""
        key = {"campaign": campaign, "check_name": f"{suite.stem}: {type_name}{ordinal}", "channel": channel}
        unexpected = _unexpected_rows(selected, result)
        days_checked = _days_of(selected if "null" in type_name else selected.drop_nulls(entry.columns))
        failure = None
        if not result.success:
            failed = _days_of(unexpected) if unexpected.height else days_checked
            when = f", on {_day_ranges(failed)}" if failed else ""
            finding = f"Expected of {suite.table.name}: {expected} Seen: {_seen(entry, result, unexpected)}{when}."
            notes = entry.expectation.notes or []
            source = f'This is expected by the lab\'s suite "{suite.name}" ({entry.place}).'
            failure = failed, finding, " ".join([*([notes] if isinstance(notes, str) else notes), source])
        validation.add(key, len({*days_checked, *(failure[0] if failure else [])}), failure)
        validation.documented.append(_documented(expected, entry.expectation, result, selected))
    return validation


def _run_lab_expectation(
    campaign: str, entry: LabExpectation, rows: pl.DataFrame
) -> tuple[pl.DataFrame, ExpectationValidationResult]:
    """Return the rows that meet its condition, and its result on them."""
    try:
        rows = rows.filter(entry.condition.selects) if entry.condition else rows
    except pl.exceptions.PolarsError:
        raise SunrigError(f"{entry.place}: row_condition compares columns of different types. Correct it.") from None
    if (
        entry.columns
        and "null" not in entry.expectation.expectation_type
        and rows.select(pl.all_horizontal(pl.col(entry.columns).is_null()).all()).item()
    ):
        # A campaign that has no such values has no mean or maximum to be wrong. Its `days_checked` is 0.
        return rows, ExpectationValidationResult(success=True, result={"observed_value": "no values to check"})
    (result,) = _validate(rows.select(*dict.fromkeys(entry.columns)) if entry.columns else rows, [entry.expectation])
    if error := _error_of(result):
        raise SunrigError(
            f"{entry.place}: it cannot be evaluated on {campaign}: {error.rstrip('.')}. "
            "Check that the expectation and its arguments suit the column's type."
        )
    return rows, result


@cache
def _batch_definition() -> BatchDefinition:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("sunrig").add_dataframe_asset("campaign")
    return asset.add_batch_definition_whole_dataframe("rows")


def _validate(rows: pl.DataFrame, expectations: list[Expectation]) -> list[ExpectationValidationResult]:
    """Return the result of each expectation, in their order."""
    frame = pd.DataFrame({column.name: _as_pandas(column) for column in rows})
    with warnings.catch_warnings(action="ignore"):
        batch = _batch_definition().get_batch({"dataframe": frame})
        numbered = [expectation.copy(update={"meta": {"number": n}}) for n, expectation in enumerate(expectations)]
        outcome = batch.validate(
            gx.ExpectationSuite(name="audit", expectations=numbered),
            result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
        )
    return sorted(outcome.results, key=lambda result: result.expectation_config.meta["number"])  # pyright: ignore


def _as_pandas(column: pl.Series) -> pd.Series:
    """Convert without pyarrow, which `to_pandas` needs. Dates stay dates, as an expectation's bounds are."""
    if (
        column.dtype.is_numeric()
        or column.dtype == pl.Datetime
        or (column.dtype == pl.Boolean and not column.has_nulls())
    ):
        return pd.Series(column.to_numpy())
    return pd.Series(column.to_list(), dtype=object)


def _error_of(result: ExpectationValidationResult) -> str | None:
    """Return the message of an exception, which is given either for the whole expectation or for each metric."""
    info: dict[Any, Any] = result.exception_info or {}
    for report in [info] if "raised_exception" in info else info.values():
        if report["raised_exception"]:
            return str(report["exception_message"])
    return None


def _unexpected_rows(rows: pl.DataFrame, result: ExpectationValidationResult) -> pl.DataFrame:
    indices = result.result.get("unexpected_index_list")
    return rows[indices] if indices else rows.clear()


def _days_of(rows: pl.DataFrame) -> list[date]:
    if "day" in rows.columns:
        return rows["day"].drop_nulls().unique().sort().to_list()
    return rows["start_time"].dt.date().drop_nulls().unique().sort().to_list() if "start_time" in rows.columns else []


def _expected(entry: LabExpectation) -> str:
    """Word an expectation as Great Expectations does, after the lab's own description."""
    bare = entry.expectation.copy(update={"description": None})
    arguments = ", ".join(f"{key}={value}" for key, value in bare.configuration.kwargs.items())
    sentence = f"{bare.expectation_type}({arguments})"
    with suppress(Exception):  # Not every one has a renderer that takes all its arguments and gives one sentence.
        (rendered,) = bare._prescriptive_renderer(configuration=bare.configuration)
        sentence = str(rendered) if not isinstance(rendered, dict) and "(**" not in str(rendered) else sentence
    condition = f", where {entry.condition.text}" if entry.condition else ""
    description = f"{entry.expectation.description.rstrip('.')}: " if entry.expectation.description else ""
    return f"{description}{sentence.strip().rstrip('.')}{condition}."


def _seen(entry: LabExpectation, result: ExpectationValidationResult, unexpected: pl.DataFrame) -> str:
    if unexpected.is_empty():
        others = {key: value for key, value in result.result.items() if key.startswith("partial_") and value}
        observed = result.result.get("observed_value")
        if observed is None and others:  # Of an expectation on distinct values.
            return "; ".join(f"{key.split('_')[1]} {_value_text(value)}" for key, value in others.items())
        return _value_text(observed)
    values = unexpected.select(*dict.fromkeys(entry.columns)).unique(maintain_order=True).head(3).rows()
    share = f"{unexpected.height:,} of {count(result.result['element_count'], 'row')}"
    return f"{share} unexpected, such as {'; '.join(map(_value_text, values))}"


def _value_text(value: object) -> str:
    if isinstance(value, tuple):
        return _value_text(value[0]) if len(value) == 1 else f"({', '.join(map(_value_text, value))})"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "null" if value is None else str(value)[:200]


def _documented(
    description: str, expectation: Expectation, result: ExpectationValidationResult, rows: pl.DataFrame
) -> DocumentedResult:
    columns = [getattr(expectation, key) for key in _COLUMN_KWARGS if hasattr(expectation, key)]
    examples = []
    for row in _unexpected_rows(rows, result).head(_EXAMPLES).iter_rows(named=True):
        when = row.get("start_time") or row.get("day")
        values = _value_text(tuple(row[name] for name in columns or getattr(expectation, "column_list", [])))
        examples.append(f"{when}: {values}" if when else values)
    return DocumentedResult(description, expectation, result, examples)


def _day_ranges(days: list[date], most: int = 6) -> str:
    """Write days as `2017-05-14 to 2017-05-15, 2017-05-18`."""
    spans: list[list[date]] = []
    for day in days:
        if spans and (day - spans[-1][-1]).days == 1:
            spans[-1].append(day)
        else:
            spans.append([day])
    words = [f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans[:most]]
    return ", ".join(words) + (f" and {count(sum(map(len, spans[most:])), 'more day')}" if len(spans) > most else "")

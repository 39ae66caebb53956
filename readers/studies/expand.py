"""Expand a study into ordinary campaigns: one for each combination of its factors and settings, apart from flow."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from pydantic import ValidationError

from ...schemas.attributes import AttributeValue, value_text
from ...schemas.base import FROM_FILE
from ...schemas.campaigns import Campaign, CampaignFile
from ...schemas.collectors import LabFile
from ...schemas.diagnostics import Diagnostic, warning
from ...schemas.studies import Run, Study, StudyKeys, StudyPart, column_setting, study_folder
from ...utils.errors import SunrigError, suggest
from ..settings_text import parse_toml, unknown_in_lab, validate, word_fault
from .columns import Column, doubtful_fraction, likely_meant, read_columns, spelled_twice
from .run_settings import RunSettings, Table, run_settings
from .run_times import RunTime, read_run_times
from .runs_table import RunsTable, read_runs_table

_MOST_MISTAKES = 10
_LONGEST_NAME_PART = 24
_Levels = tuple[AttributeValue | None, ...]


@dataclass
class _Expansion:
    name: str
    table: RunsTable
    columns: list[Column]
    factors: list[Column] = field(default_factory=list)

    @property
    def settings_path(self) -> str:
        return f"{study_folder(self.name)}/study.toml"

    @property
    def splitting(self) -> list[Column]:
        """The columns in which the runs of one campaign agree: the factors but for flow, and then the settings."""
        settings = [column for column in self.columns if column.kind == "setting" and column not in self.factors]
        return [column for column in self.factors if not column.is_flow] + settings

    def data_cell(self, key: str, row: int) -> str | None:
        return next(
            (column.texts.get(row) for column in self.columns if (column.kind, column.key) == ("data", key)), None
        )


def expand_study(name: str, text: str, read_file: Callable[[str], bytes], lab: LabFile) -> tuple[Study, list[Campaign]]:
    """Return a study and its campaigns, or raise SunrigError with the mistakes in its settings and its table.

    `read_file` returns the contents of a file by its path within the lab.
    """
    settings_path = f"{study_folder(name)}/study.toml"
    shared = parse_toml(text, settings_path)
    keys = validate({key: shared.pop(key) for key in StudyKeys.model_fields if key in shared}, settings_path, StudyKeys)
    _check_keys(shared, settings_path)
    table_path = f"{study_folder(name)}/{keys.runs}"
    table = read_runs_table(table_path, read_file(table_path))
    columns, mistakes = read_columns(table)
    study = _Expansion(name, table, columns)
    times, time_mistakes = read_run_times(table, columns)
    _raise(mistakes + time_mistakes + _find_factors(study, keys.factors))
    _raise([mistake for column in study.splitting for mistake in spelled_twice(column, table)])
    runs = {row: run_settings(shared, columns, row, times[row]) for row in table.rows}
    _raise([mistake for row, run in runs.items() for mistake in _mistakes_of_run(study, row, run, lab)])
    for rows in _reading_the_same(runs):
        _raise(_claimed_twice(study, rows, times))
        for row in rows:
            runs[row] = run_settings(shared, columns, row, times[row].after([times[other] for other in rows]))
    groups = defaultdict(list)
    for row in table.rows:
        groups[tuple(column.values.get(row) for column in study.splitting)].append(row)
    short = {levels: _shortened(levels, keys.short_names) for levels in groups}
    if len(set(short.values())) < len(short):
        raise SunrigError(f"{settings_path}: short_names: two values would have the same name. Give each its own.")
    names = _campaign_names(study, list(short.values()))
    campaigns = [
        _campaign(study, names[short[levels]], {row: runs[row] for row in rows}, lab) for levels, rows in groups.items()
    ]
    described = Study(name=name, table=table_path, table_sheet=table.sheet, diagnostics=_remarks(study))
    return described, sorted(campaigns, key=lambda campaign: campaign.name)


def _raise(mistakes: list[str]) -> None:
    distinct = list(dict.fromkeys(mistakes))
    if more := len(distinct[_MOST_MISTAKES:]):
        distinct[_MOST_MISTAKES:] = [f"The table has {more} more of such mistakes."]
    if distinct:
        raise SunrigError("\n".join(distinct))


def _check_keys(shared: Table, settings_path: str) -> None:
    known = [*CampaignFile.model_fields, *StudyKeys.model_fields]
    _raise([f"{settings_path}: {key}: unknown key. {suggest(key, known)}" for key in shared if key not in known])
    sources: Any = shared.get("sources")
    if not (isinstance(sources, list) and sources and all(isinstance(source, dict) for source in sources)):
        raise SunrigError(f"{settings_path}: sources: describe the logger's files under the heading [[sources]].")
    for key in StudyKeys.model_fields:
        if any(key in table for source in sources for table in (source, source.get("channels", ()))):
            raise SunrigError(f"{settings_path}: {key}: this key belongs above the heading [[sources]].")


def _find_factors(study: _Expansion, names: list[str]) -> list[str]:
    """Enter the factors' columns in the study, and return the mistakes."""
    candidates, mistakes = [column for column in study.columns if column.kind != "data"], []
    for name in names:
        column = next((column for column in candidates if column.is_called(name)), None)
        if column is None:
            hint = suggest(name, [column.name for column in candidates])
            mistakes.append(f'{study.settings_path}: factors: {study.table.path} has no factor "{name}". {hint}')
        elif column not in study.factors:
            study.factors.append(column)
            problem = "this cell is empty, but every run needs a value of each factor."
            mistakes += [
                study.table.mistake(row, column.heading, problem) for row in study.table.rows if row not in column.texts
            ]
    return mistakes


def _mistakes_of_run(study: _Expansion, row: int, run: RunSettings, lab: LabFile) -> list[str]:
    """Check one run's settings. Each mistake names the cell that it comes from, or else the key of study.toml."""
    try:
        config = CampaignFile.model_validate(run.as_campaign(), context=FROM_FILE)
        problems = unknown_in_lab(config, lab)
        flows = [column.key for column in study.columns if column.is_flow and not config.has_flow]
        problems += [f"sources.channels.{flow}: missing" for flow in flows[:1]]
    except ValidationError as error:
        problems = [word_fault(fault) for fault in error.errors()]
    prefixes = {"setting": "", "channel": "sources.channels.", "data": "sources."}
    headings = {
        prefixes[column.kind] + ("files" if column.key == "file" else column.key): column.heading
        for column in study.columns
        if column.kind in prefixes
    }
    filled = {column.heading for column in study.columns if row in column.texts}
    mistakes = []
    for problem in problems:
        key, _, text = problem.partition(": ")
        heading = column_setting(headings, re.sub(r"\[\d+\]", "", key))
        if heading is None:
            mistakes.append(f"{study.settings_path}: {problem}")
        elif heading in filled:
            mistakes.append(study.table.mistake(row, heading, text if key in headings else problem))
        elif text.startswith(("missing", "give either")):
            mistakes.append(study.table.mistake(row, heading, "this cell is empty, and study.toml gives no value."))
        else:
            mistakes.append(f"{study.settings_path}: {problem}")
    return mistakes


def _reading_the_same(runs: dict[int, RunSettings]) -> list[list[int]]:
    """Return the groups of rows that take the same columns from the same file and sheet."""
    groups = defaultdict(list)
    for row, run in runs.items():
        source = run.own_sources[0]
        measured = [
            [given for given in source["channels"].values() if "value" not in given]
            for source in run.own_sources
            if "channels" in source
        ]
        groups[repr((source["files"], str(source.get("sheet")), measured)).casefold()].append(row)
    return [rows for rows in groups.values() if len(rows) > 1]


def _claimed_twice(study: _Expansion, rows: list[int], times: dict[int, RunTime]) -> list[str]:
    heading = next((column.heading for column in study.columns if column.kind == "data"), study.columns[0].heading)
    remedy = "Give each run its own file, sheet or date, or its own start and end."
    earlier = {row: other for other, row in combinations(rows, 2) if times[row].overlaps(times[other])}
    return [
        study.table.mistake(row, heading, f"this run has the same data as that of row {other}. {remedy}")
        for row, other in earlier.items()
    ]


def _shortened(levels: _Levels, short_names: dict[str, str]) -> _Levels:
    return tuple(short_names.get(level, level) if isinstance(level, str) else level for level in levels)


def _campaign_names(study: _Expansion, all_levels: list[_Levels]) -> dict[_Levels, str]:
    """Name each campaign for its study and its factors. Settings are added only where the factors are the same."""
    factor_count = sum(not column.is_flow for column in study.factors)
    names = {}
    for levels in all_levels:
        alike = [other for other in all_levels if other[:factor_count] == levels[:factor_count]]
        parts = [
            _name_part(level, column.unit)
            for at, (level, column) in enumerate(zip(levels, study.splitting, strict=True))
            if level is not None and (at < factor_count or any(other[at] != level for other in alike))
        ]
        names[levels] = "-".join([study.name, *filter(None, parts or ["runs"])])
    taken = [name.casefold() for name in names.values()]
    return {
        levels: name if taken.count(name.casefold()) == 1 and name != study.name else f"{name}-{_digest(levels)}"
        for levels, name in names.items()
    }


def _name_part(level: AttributeValue, unit: str | None) -> str:
    """Return a value in characters that any file system and any web address can hold."""
    text = value_text(level) + re.sub(r"[\W_]", "", (unit or "").replace("%", "pct").replace("°", "deg"))
    return re.sub(r"[^\w.-]+", "-", text.replace("%", "pct"))[:_LONGEST_NAME_PART].rstrip("-.")


def _digest(levels: _Levels) -> str:
    return hashlib.sha256(repr(levels).encode()).hexdigest()[:4]


def _campaign(study: _Expansion, name: str, runs: dict[int, RunSettings], lab: LabFile) -> Campaign:
    first = next(iter(runs.values()))
    sources, members = list(first.shared_sources), []

    def data_of(row: int) -> str:
        source = runs[row].own_sources[0]
        return json.dumps([source.get(key) for key in ("files", "sheet", "only")], default=str)

    for row in sorted(runs, key=data_of):  # Sorting the table then changes no campaign.
        numbers = list(range(len(sources) + 1, len(sources) + len(runs[row].own_sources) + 1))
        sources += runs[row].own_sources
        values = {column.name: column.values[row] for column in study.columns if row in column.values}
        cells = {key: study.data_cell(key, row) for key in ("file", "sheet")}
        members.append(Run(row=row, sources=numbers, values=values, **cells))
    config = validate(first.config | {"sources": sources}, study.settings_path, CampaignFile)
    part = StudyPart(
        name=study.name,
        table=study.table.path,
        factors=[column.name for column in study.factors],
        units={column.name: column.unit for column in study.columns if column.unit and column.kind != "data"},
        settings={
            column.key: column.heading
            for column in study.columns
            if column.kind == "setting" and members[0].row in column.texts
        },
        runs=sorted(members, key=lambda run: run.row),
    )
    return Campaign(
        name=name, test=config, site=lab.sites[config.site], collector=lab.collectors[config.collector], study=part
    )


def _remarks(study: _Expansion) -> list[Diagnostic]:
    return [
        warning("column_is_attribute", table=study.table.path, column=column.heading, meant=meant)
        for column in study.columns
        if (meant := likely_meant(column))
    ] + [
        warning(
            "fraction_may_be_per_cent", table=study.table.path, column=column.heading, share=share, per_cent=100 * share
        )
        for column in study.columns
        if (share := doubtful_fraction(column))
    ]

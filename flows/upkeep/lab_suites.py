"""Read a lab's own expectation suites from `expectations/`, and word what is wrong with them.

A suite is data. Whatever in it Great Expectations would run or fetch is refused or, for row conditions, parsed here.
"""

import json
import warnings
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import great_expectations.expectations as gxe
from great_expectations.expectations.expectation import Expectation
from pydantic.v1 import ValidationError

from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.declaration import TIMESTAMP, Column, Table
from ...utils.errors import SunrigError, suggest
from .row_conditions import RowCondition, check_column, parse_row_condition

FOLDER = "expectations"
# All with a campaign, except the audit's own and those with a row for each reading, which are too large.
SUITE_TABLES = {
    name: table
    for name, table in TABLES.items()
    if "campaign" in table.columns
    and name not in ("findings", "audit_results")
    and ("time" not in table.columns or name == "time_constants")
}
_EXPECTATIONS = {
    kind.expectation_type: kind
    for name, kind in vars(gxe).items()
    if name.startswith("Expect") and getattr(kind, "expectation_type", "")
}
# Parts of the names of those that need SQL or a second table, or that may follow a link.
_UNSUPPORTED = ("like_pattern", "query", "unexpected_rows", "other_table", "json_schema")
_KEYS = ("type", "kwargs", "description", "notes", "meta", "severity", "id", "rendered_content")
# These say how to run or store it, which is the audit's choice.
_IGNORED_KWARGS = (
    "batch_id",
    "catch_exceptions",
    "condition_parser",
    "result_format",
    "rendered_content",
    "id",
    "meta",
)
_EXAMPLE = '{"type": "expect_column_values_to_be_between", "kwargs": {"column": "efficiency", "max_value": 0.9}}'


@dataclass(frozen=True)
class LabExpectation:
    expectation: Expectation  # Without its row condition.
    condition: RowCondition | None
    columns: list[str]
    place: str  # For an error message.


@dataclass(frozen=True)
class LabSuite:
    path: str  # Within the lab.
    name: str
    table: Table
    expectations: list[LabExpectation]
    content: bytes

    @property
    def stem(self) -> str:
        """Return its path within the folder without the ending, which no other suite has."""
        return self.path.removeprefix(f"{FOLDER}/").removesuffix(".json")


def read_suites(root: Path) -> list[LabSuite]:
    suites = []
    for file in sorted((root / FOLDER).rglob("*")):
        path = file.relative_to(root).as_posix()
        if "/." in path or file.is_dir():
            continue
        if path.lower().endswith((".json.txt", ".yml", ".yaml")):
            raise SunrigError(f"{path}: a suite must be JSON, in a file whose name ends in .json. Rename or move it.")
        if path.lower().endswith(".json"):
            suites.append(_parse_suite(path, file.read_bytes()))
    return suites


def _parse_suite(path: str, content: bytes) -> LabSuite:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise SunrigError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "Check the commas, the brackets and the double quotes there."
        ) from None
    except (ValueError, RecursionError):
        raise SunrigError(f"{path}: cannot be read as JSON. Save it again as UTF-8 text.") from None
    entries = document.get("expectations") if isinstance(document, dict) else None
    if not entries or not isinstance(entries, list):
        raise SunrigError(f'{path}: has no expectations. Write it as {{"name": "…", "expectations": [{_EXAMPLE}]}}')
    table, expectations = _table_of(path, document), []
    for number, entry in enumerate(entries, 1):
        place = f"{path}, expectation {number}"
        try:
            expectations.append(_parse_expectation(entry, table, place))
        except SunrigError as error:
            raise SunrigError(f"{place}: {error}") from None
    return LabSuite(path, str(document.get("name") or Path(path).stem), table, expectations, content)


def _table_of(path: str, document: dict[str, Any]) -> Table:
    """Return the table that the file's name gives, or else `meta.table`, or else the suite's name."""
    meta = document.get("meta")
    stated = str(meta.get("table") or "") if isinstance(meta, dict) else ""
    from_path, from_name = path.split("/")[1].split(".")[0], str(document.get("name")).split(".")[0]
    if from_path in TABLES and stated not in ("", from_path):
        raise SunrigError(f'{path}: its name gives the table {from_path}, but meta.table is "{stated}". Change one.')
    name = from_path if from_path in TABLES else stated or (from_name if from_name in TABLES else from_path)
    if name not in SUITE_TABLES:
        fault = f"suites cannot run on {name}" if name in TABLES else f'there is no table "{name}"'
        raise SunrigError(
            f"{path}: {fault}. Name the file after its table, as in periods.json or test_days.gaps.json, or set "
            f"meta.table. {suggest(name, SUITE_TABLES)}"
        )
    return SUITE_TABLES[name]


def _parse_expectation(entry: Any, table: Table, place: str) -> LabExpectation:
    if (
        not isinstance(entry, dict)
        or not isinstance(entry.get("type"), str)
        or not isinstance(entry.get("kwargs"), dict)
    ):
        raise SunrigError(f'it needs a "type" and "kwargs", as in {_EXAMPLE}')
    for key in entry.keys() - _KEYS:
        raise SunrigError(f'"{key}" is not a key of an expectation. Its arguments go into "kwargs".')
    type_name = entry["type"]
    if any(part in type_name for part in _UNSUPPORTED):
        raise SunrigError(f"{type_name} is not supported here. Use another expectation on columns.")
    if type_name not in _EXPECTATIONS:
        raise SunrigError(f'there is no expectation "{type_name}". {suggest(type_name, _EXPECTATIONS)}')
    kwargs = {key: entry[key] for key in ("description", "notes") if entry.get(key)} | entry["kwargs"]
    kwargs = {key: value for key, value in kwargs.items() if key not in _IGNORED_KWARGS and value is not None}
    if "$PARAMETER" in json.dumps(kwargs) or kwargs.get("windows"):
        raise SunrigError("suite parameters and windows are not supported. Write the value itself.")
    given_condition = kwargs.pop("row_condition", None)
    condition = parse_row_condition(given_condition, table) if given_condition else None
    if isinstance(kwargs.get("value_set"), list) and "column" in kwargs:
        kwargs["value_set"] = _typed_set(kwargs["value_set"], table.columns[check_column(kwargs["column"], table)])
    expectation = _build(_EXPECTATIONS[type_name], kwargs)
    columns = [kwargs[key] for key in ("column", "column_A", "column_B") if key in kwargs]
    if not type_name.startswith("expect_table"):
        columns += kwargs.get("column_list", [])
    return LabExpectation(expectation, condition, [check_column(name, table) for name in columns], place)


def _typed_set(values: list[Any], column: Column) -> list[Any]:
    """Parse dates and times, which are text in JSON and would equal none of the column's values."""
    kind = {"DATE": date, TIMESTAMP: datetime}.get(column.sql_type)
    try:
        return [kind.fromisoformat(value) for value in values] if kind else values
    except (TypeError, ValueError):
        raise SunrigError('value_set: write each as "2024-06-14", or as "2024-06-14 12:00" for a time.') from None


def _build(kind: type[Expectation], kwargs: dict[str, Any]) -> Expectation:
    arguments: Any = kind.__fields__
    for key in sorted(kwargs.keys() - arguments):
        raise SunrigError(f'{kind.expectation_type} has no argument "{key}". {suggest(key, arguments)}')
    try:
        with warnings.catch_warnings(action="ignore"):
            return kind(**kwargs)
    except Exception as error:  # Its validators raise errors of many kinds.
        faults = error.errors() if isinstance(error, ValidationError) else [{"loc": ["kwargs"], "msg": error}]
        argument = str(faults[0]["loc"][0]).replace("__root__", "kwargs")
        raise SunrigError(f"{argument}: {faults[0]['msg']}. Correct it as {kind.expectation_type} requires.") from None

"""Choose what to export, and where its files go."""

import codecs
import shutil
import uuid
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from ...schemas.choices import check_choice
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.declaration import Table
from ...sql import frames, records, warehouse
from ...sql.connection import Connection
from ...sql.copy_out import copy_table
from ...utils.errors import SunrigError, suggest
from ...utils.files import drafting, remove_if_possible, replace_with, write_whole
from ..answers.compare import stored_results
from ..output_files import prepared
from ..text.formats import FORMULA, NUMBER
from .results_sheet import results_sheet
from .simulators import for_simulators, to_energyplus, to_sam
from .workbook import MOST_ROWS, to_workbook

USUAL_TABLES = [
    *("comparison", "outputs", "differences", "parameters", "curves", "flow_rates", "flow_effect", "budget"),
    *("periods", "summaries", "test_days", "findings", "rejects", "files", "campaigns"),
]
_SUFFIXES = {"xlsx": ".xlsx", "csv": ".csv", "parquet": ".parquet", "sam": ".csv", "energyplus": ".idf"}
_BY_SUFFIX = {".csv": "csv", ".parquet": "parquet", ".idf": "energyplus"}


@dataclass(frozen=True)
class Exported:
    paths: list[Path]
    remarks: list[str]


def export(root: Path, format: str | None, names: list[str], output: Path | None) -> Exported:
    """Export tables or parameters. `names` are tables, or campaigns for the simulators."""
    format = format or _BY_SUFFIX.get(output.suffix.lower() if output else "", "xlsx")
    check_choice("format", format, _SUFFIXES)
    one_file = output if output and output.suffix and not output.is_dir() else None

    def target(stem: str) -> Path:
        return prepared(root, one_file or (output or root / "reports") / f"{stem}{_SUFFIXES[format]}")

    if format in ("sam", "energyplus"):
        standings, remarks = for_simulators(stored_results(root), names)
        path = target(f"collectors-{format}")
        write_whole(path, (to_sam(standings) if format == "sam" else to_energyplus(standings)).encode())
        return Exported([path], remarks)
    for name in names:
        if name not in TABLES:
            raise SunrigError(f'There is no table "{name}". {suggest(name, TABLES)}')
    tables = [TABLES[name] for name in dict.fromkeys(names or [*USUAL_TABLES, *_optional_tables(root)])]
    if format == "xlsx":
        sheets, remarks = _sheets(root, tables, named=bool(names))
        path = target("sunrig")
        write_whole(path, to_workbook(sheets, None if names else results_sheet(stored_results(root))))
        return Exported([path], remarks)
    if one_file and len(tables) > 1:
        raise SunrigError(f"Each table gets a {format} file of its own. Name one table, or give a folder as --output.")
    with warehouse.reading(root) as db:
        for table in tables:
            _write_table(db, table, target(table.name), format)
    return Exported([target(table.name) for table in tables], [])


def _write_table(db: Connection, table: Table, path: Path, format: str) -> None:
    """Write a table as CSV or Parquet. CSV begins with a byte-order mark where Excel needs one: see `for_excel`."""
    # Not in a temporary folder: on Windows, the file would keep that folder's permissions, and admit only its owner.
    copy = path.resolve().with_name(f".sunrig-{uuid.uuid4().hex[:8]}")
    try:
        copy_table(db, table, str(copy), format, FORMULA, NUMBER)
        with copy.open("rb") as written:
            needs_mark = format == "csv" and not all(map(bytes.isascii, iter(partial(written.read, 2**20), b"")))
        if needs_mark:
            with drafting(path) as stream, copy.open("rb") as written:
                stream.write(codecs.BOM_UTF8)
                shutil.copyfileobj(written, stream)
        else:
            replace_with(copy, path.resolve())
    finally:
        remove_if_possible(copy)


def _optional_tables(root: Path) -> list[str]:
    """Return the tables that only some labs fill."""
    shown_by = {"extra_readings": "extra_columns", "agreements": "agreements"}
    of_studies = ("study_runs", "effects", "interactions", "run_efficiencies")
    shown_by |= {name: name for name in ("attributes", *of_studies, "round_robin")}
    with warehouse.reading(root) as db:
        return [name for name, table in shown_by.items() if records.row_count(db, TABLES[table])]


def _sheets(root: Path, tables: list[Table], named: bool) -> tuple[dict[Table, pl.DataFrame], list[str]]:
    sheets, remarks = {}, []
    with warehouse.reading(root) as db:
        for table in tables:
            where = "accepted" if table.name == "periods" and not named else "true"
            rows = records.row_count(db, table, where)
            if rows <= MOST_ROWS:
                sheets[table] = frames.whole_table(db, table, where)
                continue
            remark = f"{table.name} has {rows:,} rows, more than a sheet holds. Export it with --format parquet."
            if named:
                raise SunrigError(remark)
            remarks.append(remark)
    return sheets, remarks

"""Copy further files into a study, and append their runs to its table."""

import csv
import io
import re
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ...readers.cells.headings import bare_key, name_key
from ...readers.settings import toml_file_text
from ...readers.settings_text import parse_toml, validate
from ...readers.studies.runs_table import DATA_COLUMNS, RunsTable, read_runs_table
from ...readers.tables.text_encodings import detect_encoding
from ...reports.text.formats import csv_cell, to_csv
from ...schemas.collectors import LabFile
from ...schemas.studies import StudyKeys
from ...utils.errors import SunrigError
from ...utils.files import write_whole
from .draft_text import MARK, printable
from .new_campaign import Draft, copy_names, copy_to
from .run_columns import UNKNOWN, RunColumn, collector_cells, go_together, is_curved, run_columns
from .run_files import DataTable, file_cell, name_parts, no_runs


class FurtherRuns(NamedTuple):
    table_path: Path
    table: RunsTable
    places: list[tuple[str, DataTable]]  # Each table that the study can read, with its file's path in the study.
    rows: list[dict[str, str]]  # For those that have no row yet, by heading.
    lines: list[str]  # What to check in these rows.


def add_runs(folder: Path, tables: list[DataTable], left_out: list[str], lab: LabFile, collector: str | None) -> Draft:
    """Give each new file or sheet a row. No existing cell is changed."""
    table_path, table, places, rows, lines = further_runs(folder, tables, left_out, lab, collector)
    if not places:
        raise no_runs(left_out)
    content = _appended(table_path.read_bytes(), table, rows) if rows and not table.sheet else None
    copy_to([(folder / path, data.path) for path, data in places])
    if not rows:
        return Draft(
            table_path, ["# The table already has a row for each of these runs, so it is unchanged."], left_out
        )
    if content is None:
        lines.append(f"# {MARK}: sunrig cannot write these rows to {table_path.name}. Paste them in yourself.")
    else:
        write_whole(table_path, content)
    return Draft(table_path, list(map(printable, lines)), left_out, table_path, to_csv(list(rows[0]), rows))


def further_runs(
    folder: Path, tables: list[DataTable], left_out: list[str], lab: LabFile, collector: str | None
) -> FurtherRuns:
    """Find the place of each table in a study, and draft rows for the new runs. Other tables join `left_out`."""
    settings_path = folder / "study.toml"
    settings = parse_toml(toml_file_text(settings_path), str(settings_path))
    keys = validate(
        {key: settings[key] for key in ("runs", "factors") if key in settings}, str(settings_path), StudyKeys
    )
    table_path = folder / keys.runs
    if not table_path.is_file():
        raise SunrigError(f"{table_path} is missing. Restore it, or delete study.toml and draft the study again.")
    table = read_runs_table(str(table_path), table_path.read_bytes())
    sources = [source for source in settings.get("sources", []) if isinstance(source, dict)]
    if not (places := _places(tables, sources, left_out)):
        return FurtherRuns(table_path, table, [], [], [])
    first_pattern = _pattern(sources[0])
    raw_folder = first_pattern.rpartition("/")[0]
    old = _old_runs(table, first_pattern, sources[0].get("sheet"))
    has_runs = any(data.measures_heat for _, data in places)
    new = [
        (path, data)
        for path, data in places
        if (data.measures_heat or (not has_runs and not any(map(_has_heat, sources))))
        and not any(_claims(run, path, data.sheet) for run in old)
    ]
    rows, lines = _new_rows(table, old, new, lab, collector, raw_folder) if new else ([], [])
    return FurtherRuns(table_path, table, places, rows, lines)


def _pattern(source: dict[str, Any]) -> str:
    return str(source.get("files", "raw/*")).replace("\\", "/")


def _has_heat(source: dict[str, Any]) -> bool:
    return any(name in source.get("channels", {}) for name in ("t_out", "delta_t", "t_tank"))


def _places(tables: list[DataTable], sources: list[dict[str, Any]], left_out: list[str]) -> list[tuple[str, DataTable]]:
    """Return each table with its file's path in the study: in the folder of the source whose columns it has."""
    names, places = copy_names([table.path for table in tables]), []
    for table in tables:
        fitting = [source for source in sources if _has_columns_of(source, table)]
        source = max(fitting, key=lambda source: len(source["channels"]), default=None)
        raw_folder = _pattern(source).rpartition("/")[0] if source else ""
        if source is None:
            left_out.append(f"{table.label}: it lacks columns that the study's channels need")
        elif re.search(r"^/|\.\.|[*?\[:$]", raw_folder):
            raise SunrigError(
                f"The study reads {_pattern(source)}. Put {table.path.name} there, and add its row yourself."
            )
        else:
            places.append((str(PurePosixPath(raw_folder, names[table.path])), table))
    return places


def _has_columns_of(source: dict[str, Any], table: DataTable) -> bool:
    headings = [name for column in table.inspected.inspection.columns for name in (column.name, *column.aliases)]
    present = set(map(bare_key, headings))
    channels = source.get("channels")
    wanted = (
        [given.get("column") for given in channels.values() if isinstance(given, dict)]
        if isinstance(channels, dict)
        else []
    )
    return any(wanted) and all(bare_key(name) in present for name in wanted if isinstance(name, str))


def _cells(table: RunsTable, heading: str) -> list[str]:
    position = next((at for at, name in enumerate(table.headings) if name.casefold() == heading.casefold()), None)
    return ["" if position is None else cells[position] for cells in table.rows.values()]


def _old_runs(table: RunsTable, pattern: str, source_sheet: object) -> list[tuple[str, str]]:
    """Return each row's file, as a pattern within the study, and its sheet."""
    raw_folder, runs = pattern.rpartition("/")[0], []
    for file, sheet in zip(_cells(table, "file"), _cells(table, "sheet"), strict=True):
        file = file.replace("\\", "/").replace("[", "[[]")
        path = (file if "/" in file else str(PurePosixPath(raw_folder, file))) if file else pattern
        runs.append((path, sheet or (source_sheet if isinstance(source_sheet, str) else "")))
    return runs


def _claims(run: tuple[str, str], path: str, sheet: str) -> bool:
    return fnmatchcase(path.casefold(), run[0].casefold()) and run[1].casefold() in ("", "*", sheet.strip().casefold())


def _new_rows(
    table: RunsTable,
    old: list[tuple[str, str]],
    new: list[tuple[str, DataTable]],
    lab: LabFile,
    collector: str | None,
    raw_folder: str,
) -> tuple[list[dict[str, str]], list[str]]:
    """Return the new rows and a marked line for each column. Old and new names are read together."""
    names = [*old, *((path, data.sheet) for path, data in new)]
    parts = [name_parts(path, sheet, list(lab.collectors)) for path, sheet in names]
    collectors = collector_cells(parts[: len(old)], lab.collectors, None)
    collectors += collector_cells(parts[len(old) :], lab.collectors, collector)
    curved = [is_curved(cell, lab.collectors) for cell in collectors]
    logs_flow = any(heading.startswith("nominal_flow") for heading in table.headings)
    guessed = [RunColumn("collector", collectors), *run_columns(parts, logs_flow, curved)]
    data = {
        "file": [file_cell(path, raw_folder) for path, _ in new],
        "sheet": [run.sheet for _, run in new],
        "date": [UNKNOWN if run.lacks_date else "" for _, run in new],
    }
    columns, lines, used = [], [], set()
    for heading in table.headings:
        if heading.casefold() in DATA_COLUMNS:
            columns.append(RunColumn(heading, data.pop(heading.casefold(), [""] * len(new))))
            continue
        column, origin = _continued(heading, _cells(table, heading), guessed, len(new))
        columns.append(column)
        lines.append(column.check_line(Path(table.path).name))
        used.add(origin)
    if all(path == old[0][0] for path, _ in names):
        data.pop("file", None)
    columns += [RunColumn(heading, cells) for heading, cells in data.items() if any(cells)]
    for column in guessed:
        if column.heading not in used and (
            levels := set(column.cells[len(old) :]) - {*column.cells[: len(old)], "", UNKNOWN}
        ):
            lines.append(
                f'# {MARK}: the new names also give "{column.heading}": {", ".join(sorted(levels))}. '
                "The table has no such column, so add it if these runs differ in that."
            )
    return [{column.heading: column.cells[at] for column in columns} for at in range(len(new))], lines


def _continued(heading: str, old: list[str], guessed: list[RunColumn], count: int) -> tuple[RunColumn, str | None]:
    """Return a column's new cells, and the heading of the guessed column that they follow.

    A name that reads like an earlier one gets that one's cell, so the user's corrections and renamed columns carry on.
    """
    same = next((column for column in guessed if name_key(column.heading) == name_key(heading)), None)
    alike = (column for column in guessed if len(set(old)) > 1 and go_together(column.cells[: len(old)], old))
    origin, unknown = same or next(alike, None), UNKNOWN if all(old) else ""
    if origin is None:
        return RunColumn(heading, [unknown] * count, "The file or sheet names do not give this value"), None
    cells = []
    for guess in origin.cells[len(old) :]:
        earlier = {cell for known, cell in zip(origin.cells, old, strict=False) if known == guess}
        if len(earlier) == 1 and guess != UNKNOWN:
            cells.append(earlier.pop())
        else:
            cells.append(guess if same or origin.cells[: len(old)] == old else UNKNOWN if any(old) else "")
    return RunColumn(heading, cells), origin.heading


def _appended(content: bytes, table: RunsTable, rows: list[dict[str, str]]) -> bytes | None:
    """Return the CSV file with more rows, in its own encoding and separator; None if they do not fit that encoding."""
    encoding = detect_encoding(content, [])
    text = content.decode(encoding)
    lines = text.splitlines(keepends=True)
    at = table.heading_row - 1 + text.lstrip("\ufeff").startswith("sep=")
    separator, ending = table.separator, "\r\n" if "\r\n" in text else "\n"
    written = [cell.strip() for cell in next(csv.reader([lines[at].lstrip("\ufeff")], delimiter=separator))]
    added = [heading for heading in rows[0] if heading not in table.headings]
    lines[at] = separator.join([lines[at].rstrip("\r\n"), *added]) + ending
    has_points = any(re.fullmatch(r"\d+\.\d+", cell) for cells in table.rows.values() for cell in cells)
    decimal = "," if separator == ";" and not has_points else "."

    def cell_text(heading: str, cell: str) -> str:
        is_number = re.fullmatch(r"-?\d+\.\d+", cell) and heading.casefold() not in DATA_COLUMNS
        return csv_cell(cell.replace(".", decimal) if is_number else cell)

    more = io.StringIO()
    csv.writer(more, delimiter=separator, lineterminator=ending).writerows(
        [cell_text(heading, row.get(heading, "")) for heading in (*written, *added)] for row in rows
    )
    try:
        return ("".join(lines).rstrip("\r\n") + ending + more.getvalue()).encode(encoding)
    except UnicodeEncodeError:
        return None

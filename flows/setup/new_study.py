"""Draft a study from its files: study.toml, and a table of runs whose columns come from the runs' names."""

from pathlib import Path

from ...readers.settings import read_lab, toml_text
from ...reports.text.formats import to_csv
from ...schemas.channels import FLOW_CHANNELS
from ...schemas.collectors import Collector, LabFile
from ...utils.errors import SunrigError
from ...utils.files import write_whole
from . import draft_text
from .draft_text import MARK, Logger, marked, printable
from .more_runs import add_runs
from .new_campaign import Draft, choice_line, chosen_name, copy_files, copy_names, files_among, loggers_of, new_folder
from .pyranometer import ask_about_pyranometer, modelling_needs, needs_modelled_setting
from .run_columns import UNKNOWN, RunColumn, collector_cells, factors_among, is_curved, run_columns
from .run_files import DataTable, data_tables, file_cell, name_parts, no_runs

_TABLE = "runs.csv"


def add_study(
    root: Path, name: str, files: list[Path], site: str | None, collector: str | None, sheet: str | None = None
) -> Draft:
    """Copy the files into a new study, and draft its settings and its table. A study that exists gains rows."""
    lab = read_lab(root)
    site_line = choice_line("site", site, list(lab.sites))
    choice_line("collector", collector, list(lab.collectors))
    folder = new_folder(root, name, "studies")
    tables, left_out = data_tables(files_among(files), sheet)
    if (folder / "study.toml").exists():
        if site:
            raise SunrigError(f"The study {name} already has a site. Leave out --site, and edit {_TABLE} if necessary.")
        return add_runs(folder, tables, left_out, lab, collector)
    if (folder / _TABLE).exists():
        raise SunrigError(f"{folder / _TABLE} exists, and the draft would replace it. Move it elsewhere first.")
    if not tables:
        raise no_runs(left_out)
    loggers, runs, columns = study_runs(tables, left_out, lab, collector)
    collectors = columns[0].cells
    curved = [is_curved(cell, lab.collectors) for cell in collectors]
    used = {cell: lab.collectors[cell] for cell in collectors if cell in lab.collectors}
    factors = factors_among(columns)

    lines = [f"# Drafted from the files. Check each line marked {MARK}, and {_TABLE}.", site_line]
    if len(set(collectors)) == 1:
        only = columns.pop(0)
        lines.append(marked(f"collector = {toml_text(collectors[0])}", *filter(None, [only.doubt])))
    if any(curved):
        lines += _curved_lines(loggers, lab, site, used, curved, columns)
    columns += setting_columns(runs, [used.get(cell) for cell in collectors])
    lines += _settings_lines(loggers, runs, list(used.values()), columns, factors, any(curved))

    copy_files(folder, loggers)
    table_text = runs_csv(runs, columns)
    write_whole(folder / _TABLE, table_text.encode("utf-8-sig"))  # Excel needs the mark to read UTF-8.
    draft = Draft(folder / "study.toml", list(map(printable, lines)), left_out, folder / _TABLE, table_text)
    write_whole(draft.path, ("\n".join(draft.lines) + "\n").encode())
    return draft


def study_runs(
    tables: list[DataTable], left_out: list[str], lab: LabFile, collector: str | None
) -> tuple[dict[str, Logger], list[tuple[str, DataTable]], list[RunColumn]]:
    """Return a study's loggers and runs, and the columns that the runs' names suggest. The collector's is the first."""
    loggers, runs = _loggers_and_runs(tables, left_out)
    parts = [name_parts(path, table.sheet, list(lab.collectors)) for path, table in runs]
    collectors = collector_cells(parts, lab.collectors, collector)
    curved = [is_curved(cell, lab.collectors) for cell in collectors]
    logs_flow = all(table.channels & set(FLOW_CHANNELS) for _, table in runs)
    return loggers, runs, [_collector_column(collectors, lab), *run_columns(parts, logs_flow, curved)]


def _loggers_and_runs(
    tables: list[DataTable], left_out: list[str]
) -> tuple[dict[str, Logger], list[tuple[str, DataTable]]]:
    """Return the loggers by their folder, and each run with its file's path in the study.

    A table without the collector's heat, such as a weather station's, serves all runs if it has a channel they lack.
    """
    runs = [table for table in tables if table.measures_heat] or tables
    in_every_run = frozenset.intersection(*(table.channels for table in runs))
    others = [table for table in tables if table not in runs]
    shared = [table for table in others if table.channels - in_every_run]
    left_out += [
        f"{table.label}: it has no outlet temperature, unlike the other runs" for table in others if table not in shared
    ]
    of_runs = loggers_of([(table.path, table.inspected) for table in runs], None)
    distinct = dict.fromkeys([*of_runs, *loggers_of([(table.path, table.inspected) for table in shared], None)])
    places = {logger: f"raw/logger-{number}" for number, logger in enumerate(distinct, 1)}
    if len(set(of_runs)) == 1:
        places[of_runs[0]] = "raw"
    for logger in distinct:
        logger.is_of_runs = logger in of_runs
        if not logger.is_of_runs and (sheets := {table.sheet for table in shared if table.path in logger.files} - {""}):
            logger.sheet = sheets.pop() if len(sheets) == 1 else "*"
    names = {logger: copy_names(logger.files) for logger in distinct}
    paths = [f"{places[logger]}/{names[logger][run.path]}" for run, logger in zip(runs, of_runs, strict=True)]
    loggers = {place: logger for logger, place in places.items()}
    return loggers, list(zip(paths, runs, strict=True))


def _collector_column(cells: list[str], lab: LabFile) -> RunColumn:
    known = ", ".join(list(lab.collectors)[:8]) or "it has none yet"
    lacking = [cell for cell in dict.fromkeys(cells) if cell not in lab.collectors]
    doubts = [
        f"Give a name from lab.toml ({known})" if cell == UNKNOWN else f"Add [collectors.{cell}] to lab.toml"
        for cell in lacking
    ]
    return RunColumn("collector", cells, ". ".join(doubts))


def _curved_lines(
    loggers: dict[str, Logger],
    lab: LabFile,
    site_name: str | None,
    used: dict[str, Collector],
    curved: list[bool],
    columns: list[RunColumn],
) -> list[str]:
    """Set up the irradiance of curved collectors, and of flat ones beside them. That may add to `columns`."""
    site, sources = lab.sites.get(chosen_name(site_name, lab.sites)), list(loggers.values())
    ask_about_pyranometer(sources, site, beside_flat=not all(curved))
    columns += curved_columns(sources, curved, columns)
    return modelling_needs(sources, site, used)


def curved_columns(sources: list[Logger], curved: list[bool], drafted: list[RunColumn]) -> list[RunColumn]:
    """Return the columns that a study with curved collectors needs, beside those that are drafted already."""
    columns = []
    if not all(curved) and not any(column.name == "tilt_deg" for column in drafted):
        # In study.toml, a plate's tilt would tilt the cone as well.
        has_plane = any(guess.channel == "irradiance" for logger in sources for guess in logger.guesses)
        cells = ["" if is_curved_run or has_plane else UNKNOWN for is_curved_run in curved]
        doubt = "Give the flat collector's tilt, which ghi needs. Leave it empty for a curved one that stands upright"
        columns.append(RunColumn("tilt_deg", cells, doubt))
    if needs_modelled_setting(sources):
        doubt = "The irradiance on a curved collector is modelled from the horizontal"
        columns.append(RunColumn("incident", ["modelled" if is_curved_run else "" for is_curved_run in curved], doubt))
    return columns


def setting_columns(runs: list[tuple[str, DataTable]], collectors: list[Collector | None]) -> list[RunColumn]:
    """Return the columns that only some runs need: a missing date, and the tracking of a concentrator among others."""
    columns = []
    if any(dates := [UNKNOWN if table.lacks_date else "" for _, table in runs]):
        columns.append(RunColumn("date", dates, "The rows have only a time of day, so give each day as 2024-06-14"))
    tracks = [bool(collector and collector.geometry in ("trough", "fresnel")) for collector in collectors]
    if any(tracks) and not all(tracks):
        cells = [UNKNOWN if is_tracking else "" for is_tracking in tracks]
        columns.append(RunColumn("tracking", cells, "Give north_south, east_west or two_axis"))
    return columns


def _settings_lines(
    loggers: dict[str, Logger],
    runs: list[tuple[str, DataTable]],
    collectors: list[Collector],
    columns: list[RunColumn],
    factors: list[str],
    has_curved: bool,
) -> list[str]:
    names = {column.name for column in columns}
    concentrator = collectors[0] if collectors and all(collector.concentrates for collector in collectors) else None
    lines = draft_text.fluid_and_method_lines(loggers, method_for_runs(loggers, runs))
    if not names & {"tilt_deg", "tracking"}:
        lines += draft_text.mounting_lines(concentrator, has_curved)
    lines += draft_text.UNCERTAINTY_LINES
    doubt = f"the columns of {_TABLE} whose effect is wanted"
    if not factors:
        doubt = f"the runs' names show no factor. Add a column for each to {_TABLE}, and name them here"
    lines.append(marked(f"factors = {toml_text(factors)}", doubt))
    lines += [column.check_line(_TABLE) for column in columns]
    return lines + draft_text.sources_lines(loggers, bool(concentrator), given=names)


def method_for_runs(loggers: dict[str, Logger], runs: list[tuple[str, DataTable]]) -> draft_text.Suggestion:
    """Suggest one method for all runs, so it must suit the least steady one."""
    each_run = (draft_text.suggested_method(loggers_of([(table.path, table.inspected)], None)) for _, table in runs)
    dynamic = next((choice for choice in each_run if choice.method == "dynamic"), None)
    return dynamic or draft_text.suggested_method(list(loggers.values()))


def runs_csv(runs: list[tuple[str, DataTable]], columns: list[RunColumn]) -> str:
    data = [RunColumn("file", [file_cell(path, "raw") for path, _ in runs])]
    if any(sheets := [table.sheet for _, table in runs]):
        data.append(RunColumn("sheet", sheets))
    rows = [{column.heading: column.cells[at] for column in [*data, *columns]} for at in range(len(runs))]
    rows.sort(key=lambda row: row.get("nanofluid", "none") != "none")  # The first row gives the reference.
    return to_csv(list(rows[0]), rows)

"""Settings that are being edited in a form, as plain tables: those of a stored campaign or study, or of a new one."""

import glob
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from ...readers.inspection import InspectedFile, inspect_file
from ...readers.settings import lab_from, read_withdrawn, withdrawn_text
from ...readers.settings_text import parse_toml
from ...readers.studies.run_settings import ANY_RAW_FILE
from ...readers.studies.runs_table import RunsTable, read_runs_table, runs_table_bytes
from ...schemas.locations import WILDCARD, is_external, is_passed_over
from ...schemas.manifest import Blob
from ...schemas.sources import Dialect
from ...sql import archive, records, warehouse
from ...utils.errors import SunrigError
from ...utils.files import RUNS_TABLE, runs_table_of
from ..ingest.scan import either_case
from ..ingest.source_state import would_match
from .changes import Change, digest_of_file
from .draft_text import Logger, Suggestion, files_pattern, suggested_method
from .dropped_files import without_folders
from .edit_settings import settings_text
from .more_runs import further_runs
from .new_campaign import copy_names
from .new_lab import LAB_HEADING
from .new_study import curved_columns, method_for_runs, runs_csv, setting_columns, study_runs
from .outside_places import is_inside
from .run_columns import UNKNOWN, factors_among, is_curved
from .run_files import DataTable
from .toml_edits import Table, with_values

# What a second collector on the same logger shares with the first.
_SHARED_KEYS = ("site", "fluid", "method", "limits", "tilt_deg", "azimuth_deg", "albedo", "uncertainty", "simulated")
_WEATHER = ("t_amb", "irradiance", "ghi", "dni", "dhi", "longwave", "wind", "humidity", "pressure", "t_sky")


@dataclass(frozen=True)
class Sample:
    """A file that shows a source's columns."""

    path: Path
    modified_ns: int = 0  # It is part of the cache's key, so that a changed file is inspected again.
    archived: tuple[Path, Blob] | None = None  # The lab and the blob, if the file is not on this disk.


@dataclass
class SettingsDraft:
    root: Path
    lab: Table
    name: str = ""
    is_new: bool = False
    config: Table = field(default_factory=dict)  # Of campaign.toml or study.toml. Empty if only the lab is edited.
    runs: RunsTable | None = None  # A study's.
    samples: dict[int, Sample] = field(default_factory=dict)  # By the position of their source, from 0.
    new_loggers: dict[int, Logger] = field(default_factory=dict)  # The same, for sources that are not saved yet.
    copies: dict[str, Path] = field(default_factory=dict)  # By their path within the folder.
    moved_from: tuple[str, ...] = ()
    left_out: list[str] = field(default_factory=list)
    table_notes: list[str] = field(default_factory=list)  # What to check in a drafted table of runs.
    method_reason: str | None = None
    shares_files_of: str | None = None
    texts: dict[str, str] = field(default_factory=dict)  # The stored settings files, by their path within the lab.
    stored_runs: RunsTable | None = None

    @property
    def folder(self) -> str:
        return f"{'studies' if self.runs else 'campaigns'}/{self.name}"

    @property
    def path(self) -> str:
        return f"{self.folder}/{'study' if self.runs else 'campaign'}.toml"

    @cached_property
    def based_on(self) -> dict[str, str]:
        """The digests that show whether someone else has changed the stored files."""
        paths = [*self.texts, *([self.stored_runs.path] if self.stored_runs else [])]
        return {path: digest_of_file(self.root, path) for path in paths}

    @property
    def digest(self) -> str:
        return "" if self.is_new else " ".join(self.based_on.values())

    @cached_property
    def rated_collectors(self) -> list[str]:
        """The collectors that were imported with their ratings. They are not in lab.toml, so no form edits them."""
        return list(lab_from(self.root, "").collectors)

    def source_number(self, of_campaign: int, file: str) -> int:
        """Return the number in `config` of the source that read a file. A study's campaigns have one for each run."""
        patterns = [str(source.get("files", ANY_RAW_FILE)) for source in self.config["sources"]]
        if not self.runs:
            return min(of_campaign, len(patterns))
        return next((at for at, pattern in enumerate(patterns, 1) if would_match(self.folder, pattern, file)), 1)

    def change(self) -> Change:
        contents, config = {}, deepcopy(self.config)
        if self.runs and self.runs != self.stored_runs:
            path = self.runs.path if self.stored_runs else f"{self.folder}/{RUNS_TABLE}"
            if self.runs.sheet:  # A workbook stays as it is, and a CSV file takes its place.
                names = (f"runs{f'-{number}' * (number > 1)}.csv" for number in range(1, 1000))
                config["runs"] = next(name for name in names if not (self.root / self.folder / name).exists())
                path = f"{self.folder}/{config['runs']}"
            contents[path] = runs_table_bytes(self.runs)
        for path, values in {"lab.toml": self.lab, **({self.path: config} if config else {})}.items():
            text = with_values(self.texts.get(path, ""), values, path)
            if text != self.texts.get(path):
                contents[path] = text.encode()
        withdrawn = read_withdrawn(self.root)
        if inherited := [entry for entry in withdrawn if entry.campaign == self.shares_files_of and entry.file]:
            withdrawn += [entry.model_copy(update={"campaign": self.name}) for entry in inherited]
            contents["withdrawn.toml"] = withdrawn_text(withdrawn).encode()
        copies = {f"{self.folder}/{target}": path for target, path in self.copies.items()}
        return Change(contents, copies, self.based_on, self.moved_from, self.shares_files_of and self.name)

    def add_loggers(self, loggers: dict[str, Logger]) -> None:
        """Give each logger a source without channels. They are by the folder of their files."""
        sources = self.config.setdefault("sources", [])
        for place, logger in loggers.items():
            self.new_loggers[len(sources)], self.samples[len(sources)] = logger, _on_disk(logger.files[0])
            self.copies |= {f"{place}/{name}": path for path, name in copy_names(logger.files).items()}
            sources.append({"files": files_pattern(place, logger)} | _reading_keys(logger))

    def copy_source_for(self, file: str, number: int) -> None:
        """Move a refused file to a new source, which starts with the settings and calibrations of its present one."""
        sources, path, place = self.config["sources"], self.root / file, next(self._free_folders())
        self.samples[len(sources)], self.moved_from = _on_disk(path), (file,)
        self.copies[f"{place}/{path.name}"] = path
        sources.append(deepcopy(sources[number - 1]) | {"files": f"{place}/*"})

    def folders_for(self, loggers: list[Logger]) -> dict[str, Logger]:
        """Give each new logger a folder that no other source reads."""
        if len(loggers) == 1 and not self.config.get("sources"):
            return {"raw": loggers[0]}
        return dict(zip(self._free_folders(), loggers, strict=False))

    def _free_folders(self) -> Iterator[str]:
        patterns = [str(source.get("files")) for source in self.config.get("sources", [])]
        top = "" if any(pattern.startswith(("raw/**", "raw/*/")) for pattern in patterns) else "raw/"
        places = (f"{top}logger-{number}" for number in count(len(patterns) + 1))
        return (place for place in places if self.is_new or not (self.root / self.folder / place).exists())

    def suggest(self, method: Suggestion) -> None:
        has_duct = any(guess.channel == "air_speed" for logger in self.new_loggers.values() for guess in logger.guesses)
        self.config |= {"fluid": {"name": "air" if has_duct else "water"}, "method": method.method}
        self.config |= {"limits": method.limits} if method.limits else {}
        self.method_reason = method.why


def _reading_keys(logger: Logger) -> Table:
    inspection, keys = logger.inspection, {}
    if logger.sheet is not None:
        keys["sheet"] = logger.sheet
    elif inspection.other_sheets and not logger.is_of_runs:
        keys["sheet"] = "*" if inspection.sheets_alike else inspection.sheet
    if stopwatch := inspection.stopwatch:
        keys["time"] = {"column": stopwatch.column} | ({"elapsed": stopwatch.elapsed} if stopwatch.elapsed else {})
    return keys


def lab_draft(root: Path) -> SettingsDraft:
    text = settings_text(root, None).text if (root / "lab.toml").exists() else LAB_HEADING
    return SettingsDraft(root, parse_toml(text, "lab.toml"), texts={"lab.toml": text})


def stored_draft(root: Path, name: str) -> SettingsDraft:
    """Return the settings of a campaign, or of the study that it belongs to."""
    draft, stored = lab_draft(root), settings_text(root, name)
    draft.name, draft.config = stored.study or name, parse_toml(stored.text, stored.path)
    draft.texts[stored.path], sources = stored.text, draft.config.get("sources")
    if not (isinstance(sources, list) and sources and all(isinstance(source, dict) for source in sources)):
        raise SunrigError(f"{stored.path}: sources: describe the logger's files under the heading [[sources]].")
    if stored.study:
        path = runs_table_of(stored.path, stored.text.encode())
        if not (path and (root / path).is_file() and is_inside(root, stored.path.rpartition("/")[0], root / path)):
            raise SunrigError(f"{stored.path}: runs: the table of runs is missing. Restore it, or correct its name.")
        draft.runs, draft.stored_runs = (read_runs_table(path, (root / path).read_bytes()) for _ in range(2))
    draft.samples = _samples(draft)
    return draft


def new_campaign_draft(root: Path, loggers: list[Logger]) -> SettingsDraft:
    draft = _new_draft(root, loggers[0].files[0].stem)
    draft.add_loggers(draft.folders_for(loggers))
    draft.suggest(suggested_method(loggers))
    return draft


def _new_draft(root: Path, name: str) -> SettingsDraft:
    draft = lab_draft(root)
    draft.name, draft.is_new = name, True
    is_in_use = any(root.glob("campaigns/*/campaign.toml")) or any(root.glob("studies/*/study.toml"))
    draft.config = {"site": next(iter(draft.lab.get("sites", ())), "") if is_in_use else "", "collector": ""}
    return draft


def new_study_draft(root: Path, tables: list[DataTable], left_out: list[str]) -> SettingsDraft:
    draft = _new_draft(root, tables[0].path.stem if len({table.path for table in tables}) == 1 else "")
    lab = lab_from(root, draft.texts["lab.toml"])
    loggers, runs, columns = study_runs(tables, left_out, lab, None)
    collectors, factors = columns[0].cells, factors_among(columns)
    if len(set(collectors)) == 1:
        draft.config["collector"], columns = collectors[0] if collectors[0] in lab.collectors else "", columns[1:]
    else:
        del draft.config["collector"]
    if any(curved := [is_curved(cell, lab.collectors) for cell in collectors]):
        columns += curved_columns(list(loggers.values()), curved, columns)
    columns += setting_columns(runs, [lab.collectors.get(cell) for cell in collectors])
    draft.runs = read_runs_table(RUNS_TABLE, runs_csv(runs, columns).encode())
    draft.table_notes = [f"{one.heading}: {one.doubt}." for one in columns if one.doubt and one.name != "collector"]
    draft.add_loggers(loggers)
    draft.suggest(method_for_runs(loggers, runs))
    draft.config["factors"], draft.left_out = factors, [f"{reason}." for reason in left_out]
    return draft


def add_new_runs(draft: SettingsDraft, tables: list[DataTable], left_out: list[str]) -> None:
    """Append a row to a stored study's table for each new run among these tables."""
    assert draft.runs is not None
    lab = lab_from(draft.root, draft.texts["lab.toml"])
    further = further_runs(draft.root / draft.folder, tables, left_out, lab, None)
    added = [heading for row in further.rows[:1] for heading in row if heading not in draft.runs.headings]
    draft.runs.headings.extend(added)
    for cells in draft.runs.rows.values():
        cells += [""] * len(added)
    for row in further.rows:
        draft.runs.rows[max(draft.runs.rows) + 1] = [row.get(heading, UNKNOWN) for heading in draft.runs.headings]
    draft.copies = {path: data.path for path, data in further.places}
    draft.left_out = [f"{reason}." for reason in without_folders(left_out, [table.path for table in tables])]


def sibling_draft(root: Path, name: str) -> SettingsDraft:
    """Draft a campaign for another collector in the files of this one. It reads them where they are."""
    first = stored_draft(root, name)
    if first.runs:
        raise SunrigError(f"{name} belongs to a study. Give the other collector its rows in the table of runs.")
    if WILDCARD.search(name):
        raise SunrigError(
            f"Another campaign cannot read the files of {name}, because of the brackets. Rename it first."
        )
    draft = _new_draft(root, "")
    draft.config |= {key: first.config[key] for key in _SHARED_KEYS if key in first.config}
    draft.config["sources"], draft.samples, draft.shares_files_of = first.config["sources"], first.samples, name
    for source in draft.config["sources"]:
        if not (is_external(pattern := str(source.get("files"))) or pattern.startswith("..")):
            source["files"] = f"../{name}/{pattern}"
        source["channels"] = {key: given for key, given in source.get("channels", {}).items() if key in _WEATHER}
        source.pop("extra", None)
    return draft


def _on_disk(path: Path) -> Sample:
    return Sample(path, path.stat().st_mtime_ns)


def _samples(draft: SettingsDraft) -> dict[int, Sample]:
    """Choose a file for each source: the latest that was imported, or else any that its pattern matches."""
    root, stored, samples = draft.root, [], {}
    with suppress(SunrigError), warehouse.reading(root) as db:  # The lab may have no warehouse yet.
        stored = [record for name in records.expand_names(db, [draft.name]) for record in records.files(db, name)]
    imported = sorted((record for record in stored if record.rows), key=lambda record: -(record.last_time or 0))
    for position, source in enumerate(draft.config["sources"]):
        pattern = str(source.get("files", ANY_RAW_FILE))
        if latest := next((record for record in imported if would_match(draft.folder, pattern, record.file)), None):
            samples[position] = Sample(Path(latest.file), 0, (root, Blob(latest.sha256, latest.size_bytes)))
        elif not is_external(pattern):
            names = sorted(glob.glob(either_case(pattern), root_dir=root / draft.folder, recursive=True))  # noqa: PTH207
            paths = [root / draft.folder / name for name in names if not is_passed_over(Path(name).as_posix())]
            if files := [path for path in paths if path.is_file()]:
                samples[position] = _on_disk(files[-1])
    return samples


def inspect_sample(sample: Sample, source: dict[str, Any]) -> InspectedFile:
    """Describe a sample as the source's settings read it. Raise Refused or ValueError if they cannot."""
    dialect = Dialect.model_validate({key: source[key] for key in Dialect.model_fields if key in source})
    return _inspected(sample, dialect.model_dump_json())


@lru_cache(maxsize=8)
def _inspected(sample: Sample, dialect_json: str) -> InspectedFile:
    dialect = Dialect.model_validate_json(dialect_json)
    if sample.archived is None:
        return inspect_file(sample.path, dialect)
    with tempfile.TemporaryDirectory(prefix="sunrig-") as folder:
        return inspect_file(archive.unpack(*sample.archived, sample.path.name, Path(folder)), dialect)

"""Rewrite a partner's lab under our names: the files, descriptions and withdrawals that an import would add."""

import csv
import io
import json
import re
from collections import defaultdict
from collections.abc import MutableMapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

import tomlkit

from ...readers.settings import toml_key, toml_text
from ...readers.studies.columns import Column, read_columns, setting_value
from ...readers.studies.runs_table import read_runs_table
from ...schemas.campaigns import Campaign
from ...schemas.collectors import Collector, Site
from ...schemas.imports import Kind, SameNames
from ...schemas.locations import VARIABLE, is_passed_over
from ...schemas.manifest import Blob, Version
from ...schemas.withdrawals import Withdrawal
from ...utils.errors import SunrigError
from ...utils.files import decode_settings
from .local_paths import local_path, local_pattern, safe_name
from .partner import Partner

ORIGIN_LINE = re.compile(r"(?m)^imported_(from|package|sha256|on|published_with) = .*\n")
Table = MutableMapping[str, Any]


@dataclass
class Names:
    """Our name for each of the partner's. It remembers those that it was asked for."""

    prefix: str
    same: SameNames
    used: dict[Kind, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))

    def prefixed(self, name: str) -> str:
        return f"{self.prefix}-{name}"

    def of(self, kind: Kind, name: str) -> str:
        return self.used[kind].setdefault(name, self.same.get(kind, {}).get(name, self.prefixed(name)))


@dataclass(kw_only=True)
class Folder:
    """One campaign's or study's folder, as it should be in our lab. All paths are within our lab."""

    path: str
    texts: dict[str, bytes] = field(default_factory=dict)  # Its settings file, and a study's table of runs.
    raw: dict[str, Blob] = field(default_factory=dict)
    histories: dict[str, dict[str, tuple[Version, ...]]] = field(default_factory=dict)  # By campaign and path.
    withdrawn: list[Withdrawal] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.path.partition("/")[2]

    @property
    def settings_path(self) -> str:
        return f"{self.path}/{'study' if self.path.startswith('studies/') else 'campaign'}.toml"


@dataclass(kw_only=True)
class Translation:
    folders: list[Folder] = field(default_factory=list)
    descriptions: dict[tuple[Kind, str], Site | Collector] = field(default_factory=dict)  # By the partner's name.
    weather: dict[str, Blob] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def translate(partner: Partner, names: Names, origin: dict[str, str]) -> Translation:
    """Return the partner's lab under our names. `origin` holds the attributes that say where it came from."""
    translation, members, lab = Translation(), defaultdict(list), partner.settings.lab
    for campaign in partner.campaigns:
        has_settings = campaign.settings_path in partner.files
        members[campaign.folder if has_settings else f"campaigns/{campaign.name}"].append(campaign)
        site, collector = campaign.config.site, campaign.config.collector
        translation.descriptions["site", site] = lab.sites.get(site, campaign.site)
        translation.descriptions["collector", collector] = lab.collectors.get(collector, campaign.collector)
        if campaign.study and not has_settings:
            translation.notes.append(
                f"The partner has deleted the settings of the study {campaign.study.name}, so "
                f"{names.prefixed(campaign.name)} is imported as an ordinary campaign."
            )
    for path, campaigns in members.items():
        parent, _, name = path.partition("/")
        if name != safe_name(name):
            raise SunrigError(f'"{name}" cannot name a folder on every system. Ask the partner to rename it.')
        folder = Folder(path=f"{parent}/{names.prefixed(name)}")
        _add_settings(folder, campaigns[0], partner, names, origin)
        _add_files(folder, campaigns, partner, names)
        translation.folders.append(folder)
    for (kind, name), described in translation.descriptions.items():
        names.of(kind, name)
        if isinstance(described, Site):
            translation.descriptions[kind, name] = _local_site(name, described, partner, names, translation)
    return translation


def _local_site(name: str, site: Site, partner: Partner, names: Names, translation: Translation) -> Site:
    table = site.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"weather"})
    _rename_instruments(table.get("uncertainty"), names)
    if site.weather and name not in names.same.get("site", {}):
        if site.weather in partner.weather:
            table["weather"] = f"weather/{safe_name(names.prefixed(name))}/{safe_name(site.weather.split('/')[-1])}"
            translation.weather[table["weather"]] = partner.weather[site.weather]
        else:
            translation.notes.append(
                f"The weather file of the site {name} is not in {partner.name}, so it has none here."
            )
    return Site.model_validate(table)


def _rename_instruments(value: object, names: Names) -> None:
    """Rename the instruments in an `uncertainty` table, or in one of its entries."""
    if isinstance(value, MutableMapping):
        for key, inner in list(value.items()):
            if key == "instrument" and isinstance(inner, str) and inner:
                value[key] = names.of("instrument", str(inner))
            else:
                _rename_instruments(inner, names)


def _stored_settings_text(campaign: Campaign) -> str:
    """Return a campaign.toml for a campaign whose own has been deleted."""
    table = campaign.config.model_dump(exclude_defaults=True, exclude_none=True)
    limits = campaign.config.limits.model_dump()
    table["limits"] = {key: False if value is None else value for key, value in limits.items()}
    table["attributes"] = campaign.config.attributes | (campaign.study.attributes if campaign.study else {})
    return tomlkit.dumps(table)


def _add_settings(folder: Folder, campaign: Campaign, partner: Partner, names: Names, origin: dict[str, str]) -> None:
    content = partner.files.get(campaign.settings_path)
    text = _stored_settings_text(campaign) if content is None else decode_settings(content)
    document: Table = tomlkit.parse(text.replace("\r\n", "\n"))
    for kind in ("site", "collector"):
        if kind in document:
            document[kind] = names.of(kind, str(document[kind]))
    _rename_instruments(document.get("uncertainty"), names)
    for source in document["sources"]:
        if "files" in source:
            source["files"] = local_pattern(campaign.folder, str(source["files"]))
    document.pop("silence", None)
    given = tomlkit.parse(text).unwrap()
    tables = {key: given.get(key, {}) for key in ("short_names", "attributes")}
    for key in tables:
        document.pop(key, None)
    if campaign.study and content is not None:
        table_path, table, renamed = _local_table(campaign, partner, names)
        if table_path != campaign.study.table.removeprefix(f"{campaign.folder}/"):
            document["runs"] = table_path
        folder.texts[f"{folder.path}/{table_path}"] = table
        tables["short_names"] |= {ours: tables["short_names"].get(theirs, theirs) for ours, theirs in renamed.items()}
    tables["attributes"] = {
        key: value for key, value in tables["attributes"].items() if not ORIGIN_LINE.match(f"{key} = \n")
    } | origin
    parts = [tomlkit.dumps(document).rstrip() + "\n"]
    for heading, entries in tables.items():
        lines = (f"{toml_key(key)} = {tomlkit.item(value).as_string()}\n" for key, value in entries.items())
        parts += [f"[{heading}]\n" + "".join(lines)] * bool(entries)
    folder.texts[folder.settings_path] = "\n".join(parts).encode()


def _local_table(campaign: Campaign, partner: Partner, names: Names) -> tuple[str, bytes, dict[str, str]]:
    """Return the path and the content of a study's table of runs, and the partner's text for each renamed cell."""
    assert campaign.study
    content = partner.files[campaign.study.table]
    table, path = read_runs_table(campaign.study.table, content), local_path(campaign.folder, (), campaign.study.table)
    columns = [column for column in read_columns(table)[0] if column.key != "silence"]
    rows = {row: [_local_cell(column, row, campaign.folder, names) for column in columns] for row in table.rows}
    if rows == table.rows:
        return path, content, {}
    renamed = {
        cells[position]: column.texts[row]
        for row, cells in rows.items()
        for position, column in enumerate(columns)
        if column.kind == "setting" and cells[position] != column.texts.get(row, "")
    }
    rows[table.heading_row], text = [column.heading for column in columns], io.StringIO()
    # Blank lines keep each run in its row, and an apostrophe keeps a spreadsheet from running a cell as a formula.
    csv.writer(text, delimiter=table.separator, lineterminator="\n").writerows(
        [re.sub(r"^(?=[=+@]|-(?![\d.,]+$))", "'", cell) for cell in rows.get(row, [])]
        for row in range(1, max(rows) + 1)
    )
    path = str(PurePosixPath(path).with_suffix(".runs.csv")) if table.sheet else path
    return path, text.getvalue().encode("utf-8-sig"), renamed


def _local_cell(column: Column, row: int, folder: str, names: Names) -> str:
    text = column.texts.get(row, "")
    if not text or column.kind not in ("data", "setting"):
        return text
    if column.key in ("site", "collector"):
        return names.of(column.key, text)
    if column.key == "file" and not re.search(r"[/\\]", text):
        return safe_name(VARIABLE.sub("*", text))
    if column.key in ("file", "sources.files"):
        return local_pattern(folder, text)
    if column.key.startswith("uncertainty"):
        if column.key.endswith(".instrument"):
            return names.of("instrument", text)
        if isinstance(value := setting_value(column, row), dict) and "instrument" in json.dumps(value, default=str):
            _rename_instruments(value, names)
            return toml_text(value)
    return text


def _add_files(folder: Folder, campaigns: list[Campaign], partner: Partner, names: Names) -> None:
    patterns = {source.files for campaign in campaigns for source in campaign.config.sources}
    origins = {path.casefold(): "" for path in folder.texts}

    def placed(path: str) -> str:
        return f"{folder.path}/{local_path(campaigns[0].folder, patterns, path)}"

    for campaign in campaigns:
        histories, present = partner.histories[campaign.name], partner.present[campaign.name]
        places = {path: placed(path) for path in {*histories, *present}}
        for path, place in places.items():
            is_table = campaign.study and path == campaign.study.table and place in folder.texts
            if not is_table and (origins.setdefault(place.casefold(), path) != path or is_passed_over(place)):
                raise SunrigError(
                    f"The partner's file {path} cannot be stored as {place}, because that name is taken or reserved. "
                    "Ask the partner to rename it."
                )
        folder.raw |= {places[path]: blob for path, blob in present.items() if places[path] not in folder.texts}
        folder.histories[names.prefixed(campaign.name)] = {places[path]: histories[path] for path in sorted(histories)}
    own_names = {folder.name, *folder.histories}
    for entry in partner.settings.withdrawn:
        if any(entry.campaign in campaign.names for campaign in campaigns):
            owner = names.prefixed(entry.campaign) if names.prefixed(entry.campaign) in own_names else folder.name
            folder.withdrawn.append(
                entry.model_copy(update={"campaign": owner, "file": entry.file and placed(entry.file)})
            )

"""The settings of one run: those of its study, changed as its row of the table says."""

from copy import deepcopy
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from ...schemas.channels import FLOW_CHANNELS, OUTLET_CHANNELS, REPORTED
from .columns import Column, setting_value
from .run_times import RunTime

Table = dict[str, Any]  # Parsed TOML.
ANY_RAW_FILE = "raw/*"


class RunSettings(NamedTuple):
    config: Table  # As a campaign.toml without sources.
    shared_sources: list[Table]  # Those that all runs read alike, such as a weather station's.
    own_sources: list[Table]

    def as_campaign(self) -> Table:
        return self.config | {"sources": [*self.own_sources, *self.shared_sources]}


def run_settings(study: Table, columns: list[Column], row: int, run_time: RunTime) -> RunSettings:
    """Return the settings of the run in one row. `study` has the keys of campaign.toml, with a list of sources."""
    config, filled = deepcopy(study), [column for column in columns if row in column.texts]
    sources = [{"files": ANY_RAW_FILE} | source for source in config.pop("sources")]
    data = {column.key: column.texts[row] for column in filled if column.kind == "data"}
    own, shared = _own_and_shared(sources, data.get("file"))
    for column in sorted((column for column in filled if column.kind == "setting"), key=lambda column: column.key):
        path = column.key.split(".")
        if path[0] == "sources":
            holding = [source for source in own if path[1:2] == ["channels"] and _has_any(source, path[2:3])]
            for source in holding or own:
                _set(source, path[1:] or ["sources"], setting_value(column, row))
        else:
            _set(config, path, setting_value(column, row))
    for source in own:
        if "file" in data:
            source["files"] = _pattern_of_file(data["file"], str(source["files"]))
        if "sheet" in data:
            source["sheet"] = data["sheet"]
        if run_time != RunTime():
            source["only"] = {name: bound for name, bound in run_time._asdict().items() if bound is not None}
    for column in (column for column in filled if column.kind == "channel"):
        _set_constant(column, row, own, shared)
    return RunSettings(config, shared, own)


def _channels(source: Table) -> Table:
    return source["channels"] if isinstance(source.get("channels"), dict) else {}


def _has_any(source: Table, channels: list[str] | tuple[str, ...]) -> bool:
    return any(name in _channels(source) for name in channels)


def _leading(sources: list[Table]) -> list[Table]:
    for channels in (OUTLET_CHANNELS, ("t_tank",), REPORTED):
        if leading := [source for source in sources if _has_any(source, channels)]:
            return leading
    return sources[:1]


def _own_and_shared(sources: list[Table], file: str | None) -> tuple[list[Table], list[Table]]:
    """Split off the sources that read the run's file: those of the collector's logger, and others in the same files."""
    leading = _leading(sources)
    matching = [source for source in leading if file and _matches(file, str(source["files"]))]
    patterns = [source["files"] for source in matching or (leading[:1] if file else leading)]
    own = [source for source in sources if source["files"] in patterns]
    return own, [source for source in sources if source not in own and source not in leading]


def _pattern_of_file(file: str, pattern: str) -> str:
    """Return the pattern of just this file. A name without a folder is looked for where the study's pattern looks."""
    name = file.replace("\\", "/").replace("[", "[[]")
    folder = pattern.replace("\\", "/").rpartition("/")[0]
    return f"{folder}/{name}" if folder and "/" not in name else name


def _matches(file: str, pattern: str) -> bool:
    return fnmatchcase(_pattern_of_file(file, pattern).casefold(), pattern.replace("\\", "/").casefold())


def _set(table: Table, path: list[str], value: Any) -> None:
    for key in path[:-1]:
        inner = table.get(key, {})
        if not isinstance(inner, dict):  # A name may stand for a whole table, as in fluid = "water".
            inner = {"profile" if key == "limits" else "name": inner}
        table[key] = inner
        table = inner
    table[path[-1]] = value


def _set_constant(column: Column, row: int, own: list[Table], shared: list[Table]) -> None:
    """Give the run a constant, unless the files hold that channel: then the cell is only the intended value."""
    channels = FLOW_CHANNELS if column.is_flow else (column.key,)
    inputs = [_channels(source).get(name) for source in (*own, *shared) for name in channels]
    if any(isinstance(given, dict) and "value" not in given for given in inputs):
        return
    constant = {"value": column.values[row]} | ({"unit": column.unit} if column.unit else {})
    for source in own:
        kept = {name: given for name, given in _channels(source).items() if name not in channels}
        source["channels"] = kept | ({column.key: constant} if source in _leading(own) else {})

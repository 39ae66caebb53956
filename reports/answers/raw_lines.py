"""The lines of a raw file around one of them, as the archive holds them."""

import tempfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl

from ...readers.cells.headings import is_named
from ...readers.tables.opening import open_tables
from ...readers.tables.table import Table
from ...schemas.manifest import Blob
from ...schemas.methods import HEAT_LOSS, MAIN_MODELS
from ...sql import archive, records, warehouse
from ...utils.errors import LINES_PER_PART, SunrigError
from ...utils.zones import zone_info
from ..wording.files import worded_refusals

_BEFORE, _AFTER = 5, 20
_DRAWN = {*MAIN_MODELS, HEAT_LOSS.name}


@dataclass(frozen=True)
class RawLines:
    file: str
    part: str  # Its sheet or member, if it has any.
    line: int
    time: datetime | None  # On the site's clock.
    headings: list[str]
    rows: dict[int, list[str]]  # By line.
    sha256: str
    is_outlier: bool  # Whether the point that begins at this line is one, in the main fit.


def raw_lines(root: Path, campaign: str, file: str, line: int) -> RawLines:
    """Return the lines around one. `file` is a path within the lab, or within the campaign's folder."""
    with warehouse.reading(root) as db:
        settings = records.one_campaign(db, campaign)
        versions = [
            version
            for version in records.versions(db, campaign)
            if file in (version.path, version.path.split("/", 2)[-1])
        ]
        if not versions:
            raise SunrigError(f'{campaign} has no file "{file}".')
        version = next((version for version in versions if version.source in settings.config.leading), versions[0])
        points = [point for point in records.points_of_line(db, campaign, version.path, line) if point.model in _DRAWN]
        # A logger may stamp a mean at its end, so a point's time can differ from that of its line.
        time = points[0].start_time if points else records.time_of_line(db, campaign, version.path, line)
    is_outlier = any(point.outlier for point in points)
    source, (number, line) = settings.config.sources[version.source - 1], divmod(line, LINES_PER_PART)
    part = (version.parts or [""])[number : number + 1]
    names = source.column_names
    with (
        tempfile.TemporaryDirectory(prefix="sunrig-", ignore_cleanup_errors=True) as folder,
        worded_refusals(version.path),
    ):
        path = archive.unpack(root, Blob(version.sha256, version.size_bytes), version.file, Path(folder))
        best: tuple[int, RawLines] | None = None
        for table in open_tables(path, source, names):
            if isinstance(table, Table) and part and _may_hold(table, part[0]):
                headings = [table.label(position) for position in range(len(table.headings))]
                local = time and time.astimezone(zone_info(settings.zone)).replace(tzinfo=None)
                lines = RawLines(
                    version.path, table.place, line, local, headings, _around(table, line), version.sha256, is_outlier
                )
                fit = sum(is_named(heading, name) for heading in table.headings for name in names)
                fit += 1 if line in lines.rows else 0
                best = (fit, lines) if best is None or fit > best[0] else best
    if best is None or line not in best[1].rows:
        raise SunrigError(f"{version.path} has no row at line {line}.")
    return best[1]


def _may_hold(table: Table, part: str) -> bool:
    return not part or not table.place or f"{part},".startswith(f"{table.place},")


def _around(table: Table, line: int) -> dict[int, list[str]]:
    rows = {}
    for block in table.blocks((), []):
        near = block.filter(pl.col("line").is_between(line - _BEFORE, line + _AFTER))
        rows |= {number: [cell or "" for cell in cells] for number, *cells in near.rows()}
        if block.height and block["line"][-1] >= line + _AFTER:
            break
    return rows

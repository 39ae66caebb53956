"""The folder through which the tasks of one ingest pass their data, so that each takes only names and paths.

Tasks that run in this process skip the disk: a frame then stays in memory under its path, while there is room.
"""

import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path

import polars as pl

from ...analytics.rig import Rig, rig_of
from ...analytics.rows.timeline import with_days
from ...schemas.campaigns import Campaign
from ...sql import warehouse
from ...utils.files import remove_if_possible

CHUNK_ROWS = 130_000  # About one of DuckDB's row groups. Work is cut to this size, so that memory stays flat.
StagedTables = dict[str, Path]
_MOST_HELD_BYTES = 160 * 2**20
_HELD: dict[Path, tuple[pl.DataFrame, float]] = {}  # Each frame with its size in bytes.


@dataclass(frozen=True)
class Chunk:
    """A file of one campaign's readings, in the columns of `file_rows` and with their local `day`."""

    path: Path
    files: frozenset[str]
    rows_by_day: Mapping[date | None, int]


@dataclass(frozen=True)
class Staging:
    root: Path  # The lab.
    folder: Path
    is_local: bool = False  # Whether all tasks run in this process.

    def write(self, rows: pl.DataFrame, hold: bool | None = None) -> Path:
        """Stage a frame. By default it is held in memory if it fits."""
        path = self.folder / f"{uuid.uuid4().hex}.arrow"
        if self._has_room(rows) if hold is None else hold:
            _HELD[path] = rows, rows.estimated_size()
        else:
            with path.open("wb") as stream:
                rows.write_ipc(stream)
        return path

    def _has_room(self, rows: pl.DataFrame) -> bool:
        held_bytes = sum(size for _, size in list(_HELD.values()))
        return self.is_local and held_bytes + rows.estimated_size() <= _MOST_HELD_BYTES

    def write_tables(self, tables: Mapping[str, pl.DataFrame]) -> StagedTables:
        """Stage a task's results. The writer takes them at once, so they need no room."""
        return {name: self.write(rows, hold=self.is_local) for name, rows in tables.items() if rows.height}

    def write_chunks(self, readings: pl.DataFrame, zone: str) -> list[Chunk]:
        hold = self._has_room(readings)  # One slice would keep the whole frame in memory.
        chunks = []
        for rows in readings.iter_slices(CHUNK_ROWS):
            days = with_days(rows.select("time", "shift_s"), zone)["day"]
            files = frozenset(rows["file"].rle().struct.field("value"))
            chunks.append(Chunk(self.write(rows.with_columns(days), hold), files, dict(days.value_counts().rows())))
        return chunks

    def save_settings(self, campaign: Campaign) -> None:
        self._settings_path(campaign.name).write_text(campaign.model_dump_json(), encoding="utf-8")

    def rig(self, campaign: str) -> Rig:
        return rig_from_json(self._settings_path(campaign).read_text(encoding="utf-8"))

    def _settings_path(self, campaign: str) -> Path:
        return self.folder / f"{uuid.uuid5(uuid.NAMESPACE_URL, ascii(campaign)).hex}.json"


@lru_cache(maxsize=256)
def rig_from_json(settings: str) -> Rig:
    return rig_of(Campaign.model_validate_json(settings))


def read_staged(path: Path) -> pl.DataFrame:
    if path in _HELD:
        return _HELD[path][0]
    with path.open("rb") as stream:  # As a path, brackets in the lab's name would be taken for a pattern.
        return pl.read_ipc(stream)


def take_tables(tables: StagedTables) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yield each staged table with its name, and then discard it."""
    for name, path in tables.items():
        yield name, read_staged(path)
        if not _HELD.pop(path, None):
            remove_if_possible(path)


def stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Stack frames that may have other columns. Checks and writes cost by the call, so small frames go together."""
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal_relaxed", rechunk=True)


def read_chunks(chunks: Iterable[Chunk], wanted: pl.Expr | None = None) -> pl.DataFrame:
    frames = (read_staged(chunk.path) for chunk in chunks)
    return stacked([rows if wanted is None else rows.filter(wanted) for rows in frames])


@contextmanager
def staging_folder(root: Path, is_local: bool = False) -> Iterator[Staging]:
    """Make a staging folder for one ingest. The caller holds the write lock."""
    work_folder = warehouse.work_folder(root)
    for leftover in work_folder.glob("staging-*"):  # Of a run that was killed.
        shutil.rmtree(leftover, ignore_errors=True)
    # Dask's workers may run as other users. On Windows, a folder from `tempfile` would admit only its owner.
    folder = work_folder / f"staging-{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    try:
        shutil.copymode(work_folder, folder)
        yield Staging(root, folder, is_local)
    finally:
        for path in [path for path in list(_HELD) if path.parent == folder]:
            del _HELD[path]
        shutil.rmtree(folder, ignore_errors=True)

"""The archive's ledger: which versions of which raw files each campaign has landed, in their order.

With the archived bytes it is all that the results rest on. The warehouse can be made again from it.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Stored(NamedTuple):
    sha256: str
    size_bytes: int


@dataclass(frozen=True, kw_only=True)
class SavedRows:
    """What one source had read from a file whose bytes were never archived."""

    source: int
    sha256: Sha256
    size_bytes: int
    fingerprint: str
    effective_fingerprint: str  # Without the calibrations that start after these rows.
    last_time: int | None
    format: str | None
    notes: list[str] | None


class Correction(NamedTuple):
    """Lines of an earlier version that a later one was found to hold under other times."""

    sha256: str
    sheet: str
    first_line: int
    last_line: int


@dataclass(frozen=True, kw_only=True)
class Version:
    sha256: Sha256
    size_bytes: int
    renamed: bool = False  # Another file holds its rows now. It still stands in for the versions before it.
    saved: tuple[SavedRows, ...] = ()  # In place of its bytes.
    corrects: tuple[Correction, ...] = ()  # Kept, since later settings may hide that the readings are the same.

    @property
    def raw(self) -> Stored:
        return Stored(self.sha256, self.size_bytes)

    @property
    def stored(self) -> list[Stored]:
        """All that the archive holds for it."""
        return [Stored(it.sha256, it.size_bytes) for it in self.saved] or [self.raw]


@dataclass(kw_only=True)
class Holdings:
    """One campaign's part."""

    settings: str  # As last used, for when its folder is gone.
    files: dict[str, list[Version]] = field(default_factory=dict)  # By path, oldest first.
    let_go: list[str] = field(default_factory=list)  # Paths that no source matched while they were on disk.
    former_names: list[str] = field(default_factory=list)
    has_folder: bool = True  # At the last ingest.

    def version(self, path: str, sha256: str) -> Version | None:
        return next((it for it in self.files.get(path, []) if it.sha256 == sha256), None)

    def put(self, path: str, version: Version) -> None:
        """In the place of the version with the same bytes."""
        self.files[path] = [version if it.sha256 == version.sha256 else it for it in self.files[path]]

    def rename(self, old: str, new: str) -> None:
        self.files = {moved_path(path, old, new): versions for path, versions in self.files.items()}
        self.let_go = [moved_path(path, old, new) for path in self.let_go]


@dataclass(kw_only=True)
class Ledger:
    format: Literal[1] = 1  # A later layout will state its number, and this version will then refuse it.
    campaigns: dict[str, Holdings] = field(default_factory=dict)

    def successor(self, name: str) -> str | None:
        """The present name of a campaign that was renamed."""
        if name in self.campaigns:
            return None
        return next((new for new, it in self.campaigns.items() if name in it.former_names), None)

    def stored(self) -> set[Stored]:
        versions = (version for it in self.campaigns.values() for chain in it.files.values() for version in chain)
        return {it for version in versions for it in version.stored}


def moved_path(path: str, old: str, new: str) -> str:
    """A file's path once its campaign's folder has been renamed."""
    folder = f"campaigns/{old}/"
    return f"campaigns/{new}/{path.removeprefix(folder)}" if path.startswith(folder) else path


def version_name(path: str, sha256: str) -> str:
    """How tables and messages name an earlier version."""
    return f"{path}@{sha256[:8]}"

"""What the last fetch found at each external pattern. Commands that only read use it, and never the network."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...schemas.diagnostics import Diagnostic
from ...utils.files import make_folder, write_whole

_FILE = ".sunrig/remote.json"


class FetchedFile(NamedTuple):
    signature: str  # The size and the time of modification that were listed.
    sha256: str
    size_bytes: int
    arrived_ns: int


@dataclass
class PatternListing:
    paths: list[str] | None = None  # None if it has never been listed.
    others: list[str] = field(default_factory=list)  # Files in the same folders that it does not match.
    problem: Diagnostic | None = None


@dataclass
class Listing:
    """Losing it costs one download of everything, and changes no result."""

    files: dict[str, FetchedFile] = field(default_factory=dict)  # By stored path.
    patterns: dict[str, PatternListing] = field(default_factory=dict)  # By stored pattern.

    @property
    def hashes(self) -> set[str]:
        return {file.sha256 for file in self.files.values()}


def read_listing(root: Path) -> Listing:
    with suppress(OSError, ValueError, TypeError, LookupError):
        stored = json.loads((root / _FILE).read_text(encoding="utf-8"))
        files = {path: FetchedFile(*facts) for path, facts in stored["files"].items()}
        patterns = {
            pattern: PatternListing(paths, others, problem and Diagnostic.from_stored(*problem))
            for pattern, (paths, others, problem) in stored["patterns"].items()
        }
        if all(path in files for listed in patterns.values() for path in listed.paths or []):
            return Listing(files, patterns)
    return Listing()


def write_listing(root: Path, listing: Listing) -> None:
    patterns = {
        pattern: [listed.paths, listed.others, listed.problem and _stored(listed.problem)]
        for pattern, listed in listing.patterns.items()
    }
    make_folder((root / _FILE).parent)
    write_whole(root / _FILE, json.dumps({"files": listing.files, "patterns": patterns}).encode())


def _stored(problem: Diagnostic) -> list[str]:
    return [problem.code, problem.severity, problem.parameters_json]

"""imports.toml: what `sunrig import` last took in under each prefix."""

from typing import Literal

from pydantic import AwareDatetime

from .base import Settings

Kind = Literal["site", "collector", "instrument"]
SameNames = dict[Kind, dict[str, str]]  # Our name for each of theirs that the user has declared the same.


class ImportRecord(Settings):
    package: str = ""
    sha256: str = ""
    published: AwareDatetime | None = None
    imported_on: str = ""
    same: SameNames = {}
    # A digest of each file, description and withdrawal as it came. It tells our edits from the partner's changes.
    received: dict[str, str] = {}
    histories: dict[str, dict[str, str]] = {}  # The same for the versions of each file, by campaign and path.


class ImportsFile(Settings):
    imports: dict[str, ImportRecord] = {}

"""Rebuild a package's results from its raw files, and compare. It is a stranger's file, and is treated as one.

No member is unpacked under its own name. The settings are read in memory, and raw files go
into a temporary archive under their hashes, and are only ever read from there.
"""

import csv
import hashlib
import io
import math
import re
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel, ValidationError

from ... import __version__
from ...readers.settings import settings_from
from ...schemas.manifest import Manifest
from ...sql import archive
from ...utils.environment import environment
from ...utils.errors import Damaged, SunrigError, count
from ...utils.files import is_settings, make_folder, stays_inside, with_runs_tables
from ...utils.progress import Progress
from .contents import DESCRIPTOR, RESULT_TABLES, Origin, PresentFile, lost_copies, rebuild, result_csv, result_tables

MOST_BYTES = 4 * 2**30
MOST_MEMBERS = 100_000
MOST_EXPANSION = 200  # Of a package that unpacks to more than the next figure. Logger files shrink about fivefold.
_SMALL_BYTES = 64 * 2**20
_NUMBER = re.compile(r"(-?\d+\.\d+(?:e[+-]?\d+)?|-?\d+e[+-]\d+)")
_NO_TEXT = ("", "[]")
_UNCOMPARED = {"fingerprint", "sunrig_version"}
# Version 0.3 corrected the uncertainties. It cannot give those of an earlier package, or what follows from them.
EARLIER_VERSIONS = ("0.1.", "0.2.")
CORRECTED_TABLES = ("budget", "day_budget", "flow_effect")  # The last has gained the dynamic results.
# The columns that hold sentences, which another version may word differently.
WORDED_COLUMNS = {
    "comparison": ("set_apart", "notes"),
    "differences": ("note", "conditions"),
    "flow_effect": ("note",),
    "parameters": ("note",),
    "curves": ("notes",),
    "flow_rates": ("needs",),
    "files": ("reason", "notes", "clock"),
    "rejects": ("reason",),
}
UNCERTAINTY_COLUMN = re.compile(r"(.*_)?u|low95|high95|covariance|scatter_only|verdict|extrapolated|notes?|settings")


class _Resource(BaseModel):
    path: str
    hash: str


class Descriptor(BaseModel):
    sunrig: Origin
    created: object = None
    resources: list[_Resource]


@dataclass
class Verification:
    made_with: str
    tables: int = 0
    rows: int = 0
    differences: list[str] = field(default_factory=list)

    @property
    def skips_uncertainties(self) -> bool:
        return self.made_with.startswith(EARLIER_VERSIONS)

    @property
    def skips_wording(self) -> bool:
        return self.made_with != __version__


def verify(path: Path, progress: Progress) -> Verification:
    with (
        opened_package(path) as package,
        tempfile.TemporaryDirectory(prefix="sunrig-verify-", ignore_cleanup_errors=True) as folder,
        environment({"SUNRIG_CACHE": str(Path(folder, "cache"))}),  # Even its fluids' tables stay in there.
    ):
        try:
            return _verify(package, Path(folder, "lab"), progress)
        except SunrigError as error:
            raise SunrigError(f"{path} cannot be verified. Within it:\n{error}") from None


@contextmanager
def opened_package(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a package whose members are safe to read, and word any damage that reading them meets."""
    try:
        with zipfile.ZipFile(path) as package:
            _check_members(package, path)
            yield package
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        ValidationError,
        UnicodeError,
        csv.Error,
    ) as error:
        problem = str(error).splitlines()[0] if str(error) else "the file is incomplete"
        raise SunrigError(
            f"{path} is damaged, or was not written by `sunrig publish`: {problem}. Download it again."
        ) from None


def _check_members(package: zipfile.ZipFile, path: Path) -> None:
    members = package.infolist()
    for member in members:
        if (
            not stays_inside(member.filename.removesuffix("/"))
            or stat.S_ISLNK(member.external_attr >> 16)
            or member.flag_bits & 1
        ):
            raise SunrigError(
                f'{path} is refused: "{member.filename}" is a link, is encrypted, or points outside its folder.'
            )
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Others are unpacked with no bound.
            raise SunrigError(
                f'{path} is refused: "{member.filename}" is compressed in a way that sunrig does not use.'
            )
    names = set(package.namelist())
    if len(names) < len(members) or len(members) > MOST_MEMBERS:
        raise SunrigError(f"{path} is refused: it contains the same name twice, or more than {MOST_MEMBERS:,} files.")
    if not {DESCRIPTOR, archive.MANIFEST, "lab.toml"} <= names:
        raise zipfile.BadZipFile(f"it lacks {DESCRIPTOR}, lab.toml or {archive.MANIFEST}")
    check_size(sum(member.file_size for member in members), path)


def check_size(unpacked: int, path: Path, packed: int | None = None) -> None:
    limit = min(MOST_BYTES, max(_SMALL_BYTES, MOST_EXPANSION * (packed or path.stat().st_size)))
    if unpacked > limit:
        raise SunrigError(
            f"{path} is refused: it would unpack to {unpacked / 2**20:,.0f} MiB, and its limit is "
            f"{limit / 2**20:,.0f} MiB."
        )


def _chunks(package: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with package.open(name) as stream:
        while chunk := stream.read(2**20):
            yield chunk


def member_bytes(package: zipfile.ZipFile, name: str) -> bytes:
    return b"".join(_chunks(package, name))


def _verify(package: zipfile.ZipFile, root: Path, progress: Progress) -> Verification:
    descriptor = Descriptor.model_validate_json(member_bytes(package, DESCRIPTOR))
    verdict = Verification(descriptor.sunrig.version, differences=altered_members(package, descriptor))
    progress("unpacking")
    present = unpack_archive(package, root, descriptor.sunrig.present)
    rebuilt = rebuild(root, settings_from(settings_in(package)), present, progress)
    if rebuilt.failures or lost_copies(root):
        causes = rebuilt.failures.values() or ["a raw file that its manifest lists is missing or damaged."]
        verdict.differences += [f"It cannot be rebuilt: {cause}" for cause in causes]
        return verdict
    for name in result_tables(root):
        member = f"results/{name}.csv"
        if member not in package.namelist():
            if name in RESULT_TABLES:  # Earlier versions did not have the others.
                verdict.differences.append(f"{member} is missing.")
            continue
        published = csv_rows(member_bytes(package, member).decode("utf-8-sig"))
        if verdict.skips_uncertainties:
            if name in CORRECTED_TABLES:
                continue
            published = [
                {key: row[key] for key in row if not UNCERTAINTY_COLUMN.fullmatch(str(key))} for row in published
            ]
        verdict.tables, verdict.rows = verdict.tables + 1, verdict.rows + len(published)
        worded = WORDED_COLUMNS.get(name, ()) if verdict.skips_wording else ()
        verdict.differences += _compared(member, published, csv_rows(result_csv(root, name)), worded)
    return verdict


def settings_in(package: zipfile.ZipFile) -> dict[str, bytes]:
    """Return a package's settings files and tables of runs."""
    settings = {
        name: member_bytes(package, name) for name in package.namelist() if is_settings(name) and name.endswith(".toml")
    }
    return with_runs_tables(settings, lambda name: member_bytes(package, name) if name in package.namelist() else None)


def csv_rows(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text, newline="")))


def altered_members(package: zipfile.ZipFile, descriptor: Descriptor) -> list[str]:
    names, differences = set(package.namelist()), []
    for resource in descriptor.resources:
        if resource.path not in names:
            differences.append(f"{resource.path} is listed, but missing.")
            continue
        digest = hashlib.sha256()
        for chunk in _chunks(package, resource.path):
            digest.update(chunk)
        if resource.hash != f"sha256:{digest.hexdigest()}":
            differences.append(f"{resource.path} has been changed since it was published.")
    listed = {DESCRIPTOR, *(resource.path for resource in descriptor.resources)}
    return differences + [
        f"{name} was added after the package was published."
        for name in sorted(names - listed)
        if not name.endswith("/")
    ]


def unpack_archive(package: zipfile.ZipFile, root: Path, listed: list[PresentFile]) -> list[PresentFile]:
    """Fill the archive of a temporary lab, and return the raw files with the hashes that they really have."""
    try:
        names, manifest = set(package.namelist()), archive.parse_manifest(member_bytes(package, archive.MANIFEST))
    except Damaged:
        raise zipfile.BadZipFile(f"this sunrig cannot read its {archive.MANIFEST}") from None
    blobs = [*manifest.blobs(), *(file for file in listed if file.member is None)]
    check_size(sum(abs(blob.size_bytes) for blob in blobs), Path(package.filename or ""))
    make_folder(root)
    archive.append_events(root, Manifest(), manifest.events)
    for name in {archive.path_of(blob.sha256) for blob in manifest.blobs()} & names:
        make_folder((root / name).parent)
        with (root / name).open("wb") as stream:
            stream.writelines(_chunks(package, name))
    members = {file.member for file in listed if file.member} & names
    stored = {name: archive.store(root, _chunks(package, name)) for name in members}
    return [file.model_copy(update=stored[file.member]._asdict()) if file.member in stored else file for file in listed]


def _compared(
    member: str, published_rows: list[dict[str, str]], rebuilt_rows: list[dict[str, str]], worded: tuple[str, ...]
) -> list[str]:
    """Describe how two tables differ. In the `worded` columns, only the presence of a text is compared."""
    if len(published_rows) != len(rebuilt_rows):
        return [f"{member} has {count(len(published_rows), 'row')}, and the rebuild gives {len(rebuilt_rows):,}."]
    wrong = [
        f"line {line}, {column}: {text} published, {rebuilt.get(column)} rebuilt"
        for line, (published, rebuilt) in enumerate(zip(published_rows, rebuilt_rows, strict=True), 2)
        for column, text in published.items()
        if column not in _UNCOMPARED and not is_same_cell(str(text), rebuilt.get(column))
        if column not in worded or (text in _NO_TEXT) != (rebuilt.get(column) in _NO_TEXT)
    ]
    return [f"{member} differs in {count(len(wrong), 'value')}. First at {wrong[0]}."] if wrong else []


def is_same_cell(published: str, rebuilt: str | None) -> bool:
    """Compare two cells. Their numbers, in lists and texts too, may differ by another processor's rounding."""
    if rebuilt is None or published == rebuilt:
        return published == rebuilt
    published_parts, rebuilt_parts = _NUMBER.split(published), _NUMBER.split(rebuilt)
    if published_parts[::2] != rebuilt_parts[::2]:
        return False
    return all(
        math.isclose(float(a), float(b), rel_tol=1e-7, abs_tol=1e-10)
        for a, b in zip(published_parts[1::2], rebuilt_parts[1::2], strict=True)
    )

"""Rebuild a package's results from its raw files, and compare. It is a stranger's file, and is treated as one.

No member is unpacked under its own name but the settings, whose names must be those of settings. Raw files go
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
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel, ValidationError

from ...sql import archive
from ...utils.environment import environment
from ...utils.errors import Damaged, SunrigError, count
from ...utils.files import is_plain_path, is_settings, make_folder
from ...utils.progress import Progress
from .contents import DESCRIPTOR, RESULT_TABLES, Origin, PresentFile, rebuild, result_csv

MOST_BYTES = 4 * 2**30
MOST_MEMBERS = 100_000
MOST_EXPANSION = 200  # Of a package that unpacks to more than the next figure. Logger files shrink about fivefold.
_SMALL_BYTES = 64 * 2**20
_NUMBER = re.compile(r"(-?\d+\.\d+(?:e[+-]?\d+)?|-?\d+e[+-]\d+)")
_UNCOMPARED = {"fingerprint"}  # It changes with sunrig's version.


class _Resource(BaseModel):
    path: str
    hash: str


class _Descriptor(BaseModel):
    sunrig: Origin
    resources: list[_Resource]


@dataclass
class Verification:
    made_with: str
    tables: int = 0
    rows: int = 0
    differences: list[str] = field(default_factory=list)


def verify(path: Path, progress: Progress) -> Verification:
    try:
        with zipfile.ZipFile(path) as package, tempfile.TemporaryDirectory(prefix="sunrig-verify-") as folder:
            _check_members(package, path)
            with environment({"SUNRIG_CACHE": str(Path(folder, "cache"))}):  # Even its fluids' tables stay in there.
                try:
                    return _verify(package, Path(folder, "lab"), progress)
                except SunrigError as error:
                    raise SunrigError(f"{path} cannot be verified. Within it:\n{error}") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        ValidationError,
        UnicodeError,
        csv.Error,
    ) as error:
        problem = str(error).splitlines()[0] if str(error) else "it breaks off"
        raise SunrigError(
            f"{path} is damaged, or was not written by `sunrig publish`: {problem}. Fetch it again."
        ) from None


def _check_members(package: zipfile.ZipFile, path: Path) -> None:
    members = package.infolist()
    for it in members:
        if not is_plain_path(it.filename.removesuffix("/")) or stat.S_ISLNK(it.external_attr >> 16) or it.flag_bits & 1:
            raise SunrigError(
                f'{path} is refused: "{it.filename}" is a link, is encrypted, or leads out of its folder.'
            )
        if it.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Others are unpacked with no bound.
            raise SunrigError(f'{path} is refused: "{it.filename}" is compressed in a way that sunrig does not use.')
    names = set(package.namelist())
    if len(names) < len(members) or len(members) > MOST_MEMBERS:
        raise SunrigError(f"{path} is refused: it holds a name twice, or more than {MOST_MEMBERS:,} files.")
    if not {DESCRIPTOR, archive.LEDGER, "lab.toml"} <= names:
        raise zipfile.BadZipFile(f"it lacks {DESCRIPTOR}, lab.toml or {archive.LEDGER}")
    _check_size(sum(it.file_size for it in members), path)


def _check_size(unpacked: int, path: Path) -> None:
    limit = min(MOST_BYTES, max(_SMALL_BYTES, MOST_EXPANSION * path.stat().st_size))
    if unpacked > limit:
        raise SunrigError(
            f"{path} is refused: it would unpack to {unpacked / 2**20:,.0f} MiB, and its limit is {limit / 2**20:,.0f}."
        )


def _chunks(package: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with package.open(name) as stream:
        while chunk := stream.read(2**20):
            yield chunk


def _whole(package: zipfile.ZipFile, name: str) -> bytes:
    return b"".join(_chunks(package, name))


def _verify(package: zipfile.ZipFile, root: Path, progress: Progress) -> Verification:
    descriptor = _Descriptor.model_validate_json(_whole(package, DESCRIPTOR))
    found = Verification(descriptor.sunrig.version, differences=_altered(package, descriptor))
    progress("unpacking")
    present = _unpack(package, root, descriptor.sunrig.present)
    try:
        rebuild(root, present, progress)
    except Damaged:
        found.differences.append("It cannot be rebuilt: a raw file that its ledger lists is missing or damaged.")
        return found
    for name in RESULT_TABLES:
        member = f"results/{name}.csv"
        if member not in package.namelist():
            found.differences.append(f"{member} is missing.")
            continue
        theirs = list(csv.DictReader(io.StringIO(_whole(package, member).decode("utf-8-sig"), newline="")))
        found.tables, found.rows = found.tables + 1, found.rows + len(theirs)
        found.differences += _compared(
            member, theirs, list(csv.DictReader(io.StringIO(result_csv(root, name), newline="")))
        )
    return found


def _altered(package: zipfile.ZipFile, descriptor: _Descriptor) -> list[str]:
    names, differences = set(package.namelist()), []
    for it in descriptor.resources:
        if it.path not in names:
            differences.append(f"{it.path} is listed, but missing.")
            continue
        digest = hashlib.sha256()
        for chunk in _chunks(package, it.path):
            digest.update(chunk)
        if it.hash != f"sha256:{digest.hexdigest()}":
            differences.append(f"{it.path} has been changed since it was published.")
    listed = {DESCRIPTOR, *(it.path for it in descriptor.resources)}
    return differences + [f"{name} has been added since." for name in sorted(names - listed) if not name.endswith("/")]


def _unpack(package: zipfile.ZipFile, root: Path, listed: list[PresentFile]) -> list[PresentFile]:
    """Returns the raw files as they really are."""
    try:
        names, ledger = set(package.namelist()), archive.parse_ledger(_whole(package, archive.LEDGER))
    except Damaged:
        raise zipfile.BadZipFile(f"this sunrig cannot read its {archive.LEDGER}") from None
    sizes = [it.size_bytes for it in (*ledger.stored(), *(it for it in listed if it.member is None))]
    _check_size(sum(map(abs, sizes)), Path(package.filename or ""))
    make_folder(root)
    archive.write_ledger(root, ledger)
    wanted = {archive.name_of(it.sha256) for it in ledger.stored()} | set(filter(is_settings, names))
    for name in wanted & names:
        make_folder((root / name).parent)
        with (root / name).open("wb") as stream:
            stream.writelines(_chunks(package, name))
    stored = {
        name: archive.store(root, _chunks(package, name)) for name in {it.member for it in listed} & names if name
    }
    return [it.model_copy(update=stored[it.member]._asdict()) if it.member in stored else it for it in listed]


def _compared(member: str, theirs: list[dict[str, str]], ours: list[dict[str, str]]) -> list[str]:
    if len(theirs) != len(ours):
        return [f"{member} has {count(len(theirs), 'row')}, and the rebuild gives {len(ours):,}."]
    wrong = [
        f"line {line}, {column}: {text} published, {rebuilt.get(column)} rebuilt"
        for line, (published, rebuilt) in enumerate(zip(theirs, ours, strict=True), 2)
        for column, text in published.items()
        if column not in _UNCOMPARED and not _is_same(str(text), rebuilt.get(column))
    ]
    return [f"{member} differs in {count(len(wrong), 'value')}. First at {wrong[0]}."] if wrong else []


def _is_same(published: str, rebuilt: str | None) -> bool:
    """Numbers, also those within a list or a text, may differ by what another processor's rounding does."""
    if rebuilt is None or published == rebuilt:
        return published == rebuilt
    theirs, ours = _NUMBER.split(published), _NUMBER.split(rebuilt)
    if theirs[::2] != ours[::2]:
        return False
    return all(
        math.isclose(float(a), float(b), rel_tol=1e-7, abs_tol=1e-10)
        for a, b in zip(theirs[1::2], ours[1::2], strict=True)
    )

"""Withdraw a campaign, a file or one version of it on purpose, or let it land again."""

import os
import re
from pathlib import Path

from ...readers.settings import read_withdrawn, write_withdrawn
from ...schemas.ledger import version_name
from ...schemas.withdrawals import Withdrawal
from ...sql import warehouse
from ...utils.errors import SunrigError, suggest
from ...utils.progress import Progress
from ..ingest.outcome import IngestResult
from ..ingest.pipeline import carry_out
from ..ingest.plan import Plan
from ..ingest.prepare import prepared_plan
from ..ingest.runner import Runner

_VERSION = re.compile(r"(?:.*@)?([0-9a-f]{8,64})")


def withdraw(root: Path, target: str, reason: str, undo: bool, progress: Progress) -> IngestResult:
    """The raw files and the archive stay as they are, so that nothing is lost by it."""
    with warehouse.write_lock(root, progress):
        plan = prepared_plan(root)  # Faulty settings must stop this before anything is written.
        listed = read_withdrawn(root)
        chosen = _named(root, target, listed if undo else _candidates(plan, reason))
        places = {(it.campaign, it.file, it.version) for it in chosen}
        others = [it for it in listed if (it.campaign, it.file, it.version) not in places]
        write_withdrawn(root, others if undo else others + chosen)
        result = carry_out(root, prepared_plan(root), Runner(progress))
    if undo:
        return result
    for it in chosen:
        holdings = plan.ledger.campaigns.get(it.campaign)
        if it.file and not it.version and holdings and len(versions := holdings.files.get(it.file, [])) > 1:
            result.messages.append(
                f"That is all {len(versions)} versions of {it.file}, and any later one. To withdraw one alone, undo "
                f"this and name it, as in {version_name(it.file.rpartition('/')[2], versions[-1].sha256)}. The table "
                "file_versions lists them."
            )
    return result


def _candidates(plan: Plan, reason: str) -> list[Withdrawal]:
    found = []
    for name in dict.fromkeys([*plan.stored, *plan.ledger.campaigns]):
        holdings = plan.ledger.campaigns.get(name)
        hashes = {
            path: [it.sha256 for it in versions if not it.renamed]
            for path, versions in (holdings.files if holdings else {}).items()
        }
        for it in plan.stored.get(name, {}).values():  # Refused files are in no ledger.
            if it.on_disk and it.sha256 not in hashes.setdefault(it.file, []) and len(it.sha256) == 64:
                hashes[it.file].append(it.sha256)
        on_disk = {it.file for it in plan.stored.get(name, {}).values() if it.on_disk}
        found.append(Withdrawal(campaign=name, reason=reason))
        for path, versions in hashes.items():
            if versions or path in on_disk:
                found.append(
                    Withdrawal(campaign=name, file=path, sha256=versions[-1] if versions else None, reason=reason)
                )
            found += [Withdrawal(campaign=name, file=path, version=sha256, reason=reason) for sha256 in versions]
    return found


def _named(root: Path, target: str, known: list[Withdrawal]) -> list[Withdrawal]:
    """`target` is a campaign's name, a raw file's path or name, or the start of a version's hash."""
    files = [it for it in known if it.file and not it.version]
    found = [it for it in known if it.is_campaign and it.campaign == target] or _of_file(root, target, files)
    if not found and (version := _VERSION.fullmatch(target)):
        found = [it for it in known if it.version and it.version.startswith(version[1])]
        if len({it.version for it in found}) == 1:
            return found
    if not found:
        names = [_name_of(it) for it in known]
        raise SunrigError(f'No such campaign, file or version: "{target}". {suggest(target, names)}')
    if len({(it.file, it.version) for it in found}) > 1:
        fits = sorted({it.version or str(it.file) for it in found})
        raise SunrigError(f'"{target}" fits {" and ".join(fits[:3])}. Give the whole path or hash.')
    return found


def _of_file(root: Path, target: str, files: list[Withdrawal]) -> list[Withdrawal]:
    target = target.replace("\\", "/").removeprefix("./")
    paths = {target, os.path.relpath(Path(target).resolve(), root).replace(os.sep, "/")}
    return [it for it in files if it.file in paths] or [it for it in files if str(it.file).endswith("/" + target)]


def _name_of(it: Withdrawal) -> str:
    name = it.file.rpartition("/")[2] if it.file else it.campaign
    return version_name(name, it.version) if it.version else name

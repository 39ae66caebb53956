"""Who changed what. A key's change is noted as it is saved, and whichever ingest takes it up names its author."""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from ...schemas.campaigns import Campaign
from ...schemas.collectors import LabFile
from ...schemas.manifest import version_name
from ...utils.errors import SunrigError
from ...utils.files import write_whole
from .keys import OWNER
from .locks import team_lock

FILE = ".sunrig/edits.json"
RATINGS = ""  # In place of a campaign's name.
WHOLE_CAMPAIGN = "*"  # In place of a file: the campaign was renamed, withdrawn or brought back.


@dataclass(frozen=True)
class Edit:
    """One key's change to one campaign, which no ingest has recorded yet."""

    author: str
    campaign: str
    file: str | None = None  # The version of a raw file that was added or withdrawn. None for the settings.
    before: str | None = None  # Digests of the settings. None while the campaign does not exist.
    after: str | None = None


def digest_of(campaign: Campaign | None) -> str | None:
    return hashlib.sha256(campaign.model_dump_json().encode()).hexdigest() if campaign else None


def settings_edits(author: str, before: Sequence[Campaign], after: Sequence[Campaign]) -> list[Edit]:
    old, new = ({campaign.name: digest_of(campaign) for campaign in campaigns} for campaigns in (before, after))
    return [
        Edit(author, name, None, old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)
    ]


def ratings_edits(author: str, before: LabFile | None, after: LabFile) -> list[Edit]:
    old, new = (
        {name: collector for name, collector in (lab.collectors if lab else {}).items() if collector.rating}
        for lab in (before, after)
    )
    return [Edit(author, RATINGS)] if old != new else []


def file_edit(author: str, campaign: str, path: str, content: Path) -> Edit:
    """Describe a new raw file. `path` is its place within the lab, and `content` is where its bytes are now."""
    with content.open("rb") as stream:
        return Edit(author, campaign, version_name(path, hashlib.file_digest(stream, "sha256").hexdigest()))


def read_edits(root: Path) -> tuple[Edit, ...]:
    """Return the edits that wait for an ingest, the oldest first."""
    try:
        return tuple(Edit(**entry) for entry in json.loads((root / FILE).read_bytes()))
    except FileNotFoundError:
        return ()
    except (ValueError, TypeError):
        raise SunrigError(
            f"{FILE} is damaged. Delete it. The history will then not say who made the latest changes."
        ) from None


def _write_edits(root: Path, edits: Sequence[Edit]) -> None:
    write_whole(root / FILE, json.dumps([asdict(edit) for edit in edits]).encode())


@contextmanager
def noting(root: Path, edits: Sequence[Edit]) -> Iterator[None]:
    """Note the edits that this block writes. An ingest's scan sees both the notes and the changes, or neither."""
    if not edits:
        yield
        return
    with team_lock(root):
        earlier = read_edits(root)
        _write_edits(root, [*earlier, *edits])
        try:
            yield
        except Exception:
            _write_edits(root, earlier)
            raise


def forget_edits(root: Path, scanned: Sequence[Edit], failed: Collection[str]) -> None:
    """Drop the edits that an ingest has recorded. Those of failed campaigns wait, as do any made since its scan."""
    if scanned:
        with team_lock(root):
            waiting = [edit for edit in scanned if edit.campaign in failed]
            _write_edits(root, [*waiting, *read_edits(root)[len(scanned) :]])


def authors_of_settings(edits: Sequence[Edit], stored: Campaign | None, now: Campaign | None) -> list[str]:
    """Return who took a campaign from its stored settings to its present ones. It is empty if no key had a part."""
    if not (steps := [edit for edit in edits if edit.file is None]):
        return []
    start = digest_of(stored)
    undone = max((number for number, edit in enumerate(steps, 1) if edit.after == start), default=0)
    if not (steps := steps[undone:]):
        return []
    # Any change between the noted ones was made on the lab's own computer.
    has_gap = [start, *(edit.after for edit in steps)] != [*(edit.before for edit in steps), digest_of(now)]
    return [*dict.fromkeys(edit.author for edit in steps), *[OWNER] * has_gap]

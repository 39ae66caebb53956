"""Rename a campaign or a study. Its archive and its history follow at the next ingest, as for a renamed folder."""

from contextlib import suppress
from pathlib import Path

from ...readers.settings import read_settings
from ...readers.settings_text import parse_toml
from ...sql import archive, warehouse
from ...utils.errors import SunrigError
from ...utils.files import DOCUMENT_WAIT_S, retry_while_held, write_whole
from ..ingest.scan import plan_ingest
from ..ingest.source_state import fixed_folder
from ..setup.edit_settings import settings_text
from ..setup.new_campaign import unused_folder
from ..setup.toml_edits import with_values
from ..team.authors import WHOLE_CAMPAIGN, Edit, noting
from ..team.locks import team_lock


def rename(root: Path, name: str, new_name: str, author: str | None = None) -> None:
    with warehouse.write_lock(root), team_lock(root):
        stored = settings_text(root, name)
        if stored.study not in (None, name):
            raise SunrigError(f"The campaigns of a study are named after it. Rename the study {stored.study}.")
        old = (root / stored.path).parent
        new = unused_folder(root, new_name, old.parent.name)
        if new.exists():
            raise SunrigError(f"The lab already has a folder {old.parent.name}/{new_name}. Choose another name.")
        readers = _readers_of(root, stored.path.rpartition("/")[0], new_name)
        recorded = [key for key, state in archive.read_manifest(root).campaigns.items() if name in (key, state.study)]
        with noting(root, [Edit(author, campaign, WHOLE_CAMPAIGN) for campaign in recorded if author]):
            # Windows cannot rename a folder while a file in it is open.
            retry_while_held(lambda: old.rename(new), DOCUMENT_WAIT_S)
            try:
                plan = plan_ingest(root)
                plan.settings.raise_faults([new_name])
                if not set(recorded) <= {*plan.folder_renames, *_dissolved(root)}:
                    raise SunrigError(
                        f'"{name}" was not renamed, because its imported files would not move to the new name. '
                        "Ingest the lab, and try again."
                    )
            except Exception:
                new.rename(old)
                raise
            for path, text in readers.items():
                write_whole(root / path, text.encode())


def _dissolved(root: Path) -> list[str]:
    return [name for name, state in archive.read_manifest(root).campaigns.items() if state.is_dissolved]


def _readers_of(root: Path, folder: str, new_name: str) -> dict[str, str]:
    """Return new settings for the other campaigns and studies that read files in this folder."""
    name, texts = folder.partition("/")[2], {}
    for other in {campaign.names[-1] for campaign in read_settings(root).campaigns} - {name}:
        stored = settings_text(root, other)
        config = parse_toml(stored.text, stored.path)
        for source in config["sources"]:
            with suppress(KeyError):  # A study's source needs no pattern.
                if f"{fixed_folder(stored.path.rpartition('/')[0], source['files'])}/".startswith(f"{folder}/"):
                    source["files"] = source["files"].replace("\\", "/").replace(f"/{name}/", f"/{new_name}/", 1)
                    texts[stored.path] = with_values(stored.text, config, stored.path)
    return texts

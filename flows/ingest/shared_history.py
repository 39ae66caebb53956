"""Give a campaign the earlier versions that other campaigns have imported from the files that it shares with them."""

from pathlib import Path

from ...readers.settings import read_settings
from ...schemas.manifest import CampaignManifest, FileImported, SettingsChanged
from ...sql import archive, warehouse
from .study_plan import merged_histories


def adopt_shared_versions(root: Path, name: str, only_missed: bool) -> None:
    """Add to a campaign's manifest the versions of its files that other campaigns have imported.

    With `only_missed`, add only the versions that came after this campaign's own last import.
    """
    with warehouse.write_lock(root):
        settings, manifest = read_settings(root), archive.read_manifest(root)
        campaign = next((campaign for campaign in settings.campaigns if campaign.name == name), None)
        if campaign is None or campaign.study:
            return
        imports = [event for event in manifest.events if isinstance(event, FileImported)]
        own = manifest.campaigns.get(name, CampaignManifest())
        own_hashes = {version.sha256 for history in own.files.values() for version in history}
        last = max((at for at, event in enumerate(imports) if event.sha256 in own_hashes), default=-1)
        wanted = {event.sha256 for event in imports[last + 1 if only_missed else 0 :]}
        # A version that was withdrawn from the others must not come in here unseen.
        hashes = [(entry.campaign == name, entry.version or entry.sha256) for entry in settings.withdrawn]
        wanted -= {sha256 for _, sha256 in hashes} - {sha256 for is_own, sha256 in hashes if is_own}
        others = [state for state in manifest.campaigns.values() if not state.study]
        if events := merged_histories(campaign, manifest, others, wanted | own_hashes):
            first = [] if own.settings else [SettingsChanged(campaign=name, settings=campaign.model_dump_json())]
            archive.append_events(root, manifest, [*first, *events])

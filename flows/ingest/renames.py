"""Recognise campaign folders that have been renamed, so that their archive and withdrawals follow. It does no I/O."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from ...readers.settings import LabSettings
from ...schemas.campaigns import Campaign
from ...schemas.manifest import Manifest, moved_path, renamed_study
from ...schemas.withdrawals import Withdrawal, reasons_by_name
from .source_state import Scan


def find_renames(manifest: Manifest, scan: Scan, settings: LabSettings) -> dict[str, str]:
    """Return the new name for each old one, where there is no doubt on either side.

    The old name may be in use again, by a new campaign or by another that was renamed. A folder whose settings have a
    fault is known by its files alone.
    """
    present = dict.fromkeys(settings.faults) | {c.name: c for c in settings.campaigns if not c.study}
    manifest = replace(
        manifest, campaigns={name: state for name, state in manifest.campaigns.items() if not state.study}
    )

    def shared_files(old: str, name: str) -> int:
        hashes = {version.sha256 for history in manifest.campaigns[old].files.values() for version in history}
        hashes |= reasons_by_name(settings.withdrawn, old).keys()
        return sum(file.sha256 in hashes for file in scan.folders[name].files.values())

    def has_untouched_settings(name: str) -> bool:
        return scan.folders[name].settings_arrived_ns <= scan.manifest_written_ns

    def may_have_moved(old: str) -> bool:
        if old not in present:
            return True
        others = (name for name in present if name != old and name not in manifest.campaigns)
        holds_none = bool(manifest.campaigns[old].files) and not shared_files(old, old)
        if has_untouched_settings(old):  # Then it can only be another campaign's folder, which has taken this name.
            return holds_none and any(shared_files(other, old) for other in manifest.campaigns if other != old)
        return holds_none or any(has_untouched_settings(name) for name in others)

    if present.keys() == manifest.campaigns.keys() and all(shared_files(name, name) for name in present):
        return {}
    last_settings = {
        name: Campaign.model_validate_json(state.settings)
        for name, state in manifest.campaigns.items()
        if may_have_moved(name)
    }
    candidates = [name for name in present if name not in manifest.campaigns or name in last_settings]

    def holds_its_files(old: str, name: str) -> bool:
        still_there = shared_files(old, old) if old in present else 0
        return _may_be_same_collector(present[name], last_settings[old]) and shared_files(old, name) > still_there

    def has_its_settings_file(old: str, name: str) -> bool:
        """A new campaign may be written just like a deleted one. Only a renamed one's file is from before."""
        if old in present:
            is_from_before = has_untouched_settings(name) and name not in manifest.campaigns
            is_from_before &= not shared_files(old, old)
        else:
            is_from_before = scan.folders[name].settings_modified_ns <= scan.manifest_written_ns
            is_from_before &= name not in manifest.campaigns
        return (
            is_from_before and manifest.campaigns[old].has_folder and _is_same_test(present[name], last_settings[old])
        )

    renames: dict[str, str] = {}
    for is_successor in (holds_its_files, has_its_settings_file):
        unpaired = {old: campaign for old, campaign in last_settings.items() if old not in renames}
        free = {name: present[name] for name in candidates if name not in renames.values()}
        renames |= _pair_off(unpaired, free, is_successor)
    while blocked := [old for old, new in renames.items() if new in manifest.campaigns and new not in renames]:
        del renames[blocked[0]]  # That name's own campaign has not moved, and must not be overwritten.
    return renames


def _pair_off(
    last_settings: Mapping[str, Campaign],
    candidates: Mapping[str, Campaign | None],
    is_successor: Callable[[str, str], bool],
) -> dict[str, str]:
    pairs = {}
    for old, before in last_settings.items():
        successors = [new for new in candidates if new != old and is_successor(old, new)]
        if len(successors) > 1:  # One logger file may feed several campaigns, renamed together.
            successors = [new for new in successors if _is_same_test(candidates[new], before)]
        if len(successors) == 1:
            pairs[old] = successors[0]
    claims = Counter(pairs.values())
    return {old: new for old, new in pairs.items() if claims[new] == 1}


def _channels(campaign: Campaign) -> object:
    return [source.channels for source in campaign.config.sources]


def _may_be_same_collector(now: Campaign | None, before: Campaign) -> bool:
    """One file may hold several collectors, but its same columns are one collector's, whatever that is now called."""
    return now is None or now.config.collector == before.config.collector or _channels(now) == _channels(before)


def _is_same_test(now: Campaign | None, before: Campaign) -> bool:
    def essentials(campaign: Campaign) -> object:
        return campaign.config.site, campaign.config.collector, _channels(campaign)

    return now is not None and essentials(now) == essentials(before)


def renamed_withdrawals(withdrawn: list[Withdrawal], new_names: Mapping[str, str]) -> list[Withdrawal]:
    return [
        entry.model_copy(
            update={
                "campaign": new_names.get(entry.campaign) or renamed_study(entry.campaign, new_names),
                "file": entry.file and moved_path(entry.file, new_names),
            }
        )
        for entry in withdrawn
    ]

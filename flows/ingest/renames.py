"""Follow a campaign whose folder has been renamed, so that its archive and its withdrawals go with it."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...readers.settings import read_withdrawn, write_withdrawn
from ...schemas.campaigns import Campaign
from ...schemas.ledger import Holdings, moved_path
from ...schemas.sources import Input
from ...schemas.withdrawals import Withdrawal, reasons_by_name
from ...sql import archive
from .plan import Plan
from .versions import Situation


def follow_renames(root: Path, plan: Plan) -> bool:
    """Whether any was found. The ledger is written last: until then, a run that was killed finds it again."""
    ledger, withdrawn = archive.read_ledger(root), read_withdrawn(root)
    arrivals = [it for name, it in plan.on_disk.items() if name not in ledger.campaigns]
    vanished = {
        name: it for name, it in ledger.campaigns.items() if not (root / "campaigns" / name / "campaign.toml").exists()
    }
    renames = _pair_off(vanished, arrivals, partial(_shares_a_file, withdrawn))
    renames |= _pair_off(
        {name: it for name, it in vanished.items() if it.has_folder and name not in renames},
        [it for it in arrivals if it.campaign.name not in renames.values()],
        partial(_has_the_old_toml, root),
    )
    for old, new in renames.items():
        holdings = ledger.campaigns.pop(old)
        holdings.rename(old, new)
        holdings.former_names = [*(name for name in holdings.former_names if name != new), old]
        for other in ledger.campaigns.values():  # Their patterns may lead into that folder.
            other.rename(old, new)
            other.former_names = [name for name in other.former_names if name not in (old, new)]
        ledger.campaigns[new] = holdings
        withdrawn = [_renamed(it, old, new) for it in withdrawn]
    if renames:
        if withdrawn != read_withdrawn(root):
            write_withdrawn(root, withdrawn)
        archive.write_ledger(root, ledger)
    return bool(renames)


def _pair_off(
    vanished: dict[str, Holdings], arrivals: list[Situation], fits: Callable[[Situation, str, Holdings], bool]
) -> dict[str, str]:
    """The new name for each old one, where there is no doubt on either side."""
    found = {}
    for old, holdings in vanished.items():
        heirs = [it for it in arrivals if fits(it, old, holdings)]
        if len(heirs) > 1:  # One logger file may feed several campaigns, renamed together.
            heirs = [it for it in heirs if _has_same_settings(it.campaign, holdings)]
        if len(heirs) == 1:
            found[old] = heirs[0].campaign.name
    claims = Counter(found.values())
    return {old: new for old, new in found.items() if claims[new] == 1}


def _renamed(it: Withdrawal, old: str, new: str) -> Withdrawal:
    file = moved_path(it.file, old, new) if it.file else None
    return it.model_copy(update={"campaign": new if it.campaign == old else it.campaign, "file": file})


def _settings_of(campaign: Campaign) -> tuple[str, str, list[dict[str, Input]]]:
    return campaign.test.site, campaign.test.collector, [source.channels for source in campaign.test.sources]


def _has_same_settings(campaign: Campaign, holdings: Holdings) -> bool:
    return _settings_of(campaign) == _settings_of(Campaign.model_validate_json(holdings.settings))


def _shares_a_file(withdrawn: list[Withdrawal], it: Situation, old: str, holdings: Holdings) -> bool:
    known = {version.sha256 for versions in holdings.files.values() for version in versions}
    known |= set(reasons_by_name(withdrawn, old))
    same_collector = it.campaign.test.collector == Campaign.model_validate_json(holdings.settings).test.collector
    return same_collector and any(file.sha256 in known for file in it.matched.values())


def _has_the_old_toml(root: Path, it: Situation, _old: str, holdings: Holdings) -> bool:
    """A new campaign may be written just like a deleted one. Only a renamed one's is older than the last ingest."""
    is_old = (root / it.campaign.settings_path).stat().st_mtime_ns <= (root / archive.LEDGER).stat().st_mtime_ns
    return is_old and _has_same_settings(it.campaign, holdings)

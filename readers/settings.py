"""Read a lab's settings: lab.toml, its campaigns and studies, and what is withdrawn."""

import json
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from ..data.fluids import TRADE_NAMES, Unsettled
from ..schemas.campaigns import Campaign, CampaignFile
from ..schemas.collectors import LabFile
from ..schemas.studies import Study, study_folder
from ..schemas.withdrawals import Withdrawal, WithdrawalsFile
from ..utils.errors import SunrigError, suggest
from ..utils.files import decode_settings, write_whole
from .settings_text import Model, parse_toml, unknown_in_lab, validate


@dataclass(frozen=True)
class LabSettings:
    """All of a lab's settings. A campaign or study whose settings cannot be used is in `faults`, with the message."""

    lab: LabFile
    campaigns: list[Campaign]
    withdrawn: list[Withdrawal]
    faults: dict[str, str] = field(default_factory=dict)
    studies: dict[str, Study] = field(default_factory=dict)  # Their campaigns are among `campaigns`.

    def raise_faults(self, campaigns: Collection[str] | None = None) -> None:
        """Raise the faults of these campaigns, or of all."""
        if faults := [fault for name, fault in self.faults.items() if campaigns is None or name in campaigns]:
            raise SunrigError("\n".join(faults))


def read_settings(root: Path, replaced: Mapping[str, bytes] | None = None) -> LabSettings:
    """Read a lab's settings. `replaced` holds contents, by path within the lab, that stand in for those on disk."""
    if not replaced:
        return replace(_read_campaigns(root, read_lab(root), {}), withdrawn=read_withdrawn(root))
    texts = {file: _decoded(content, file) for file, content in replaced.items() if file.endswith(".toml")}
    lab = lab_from(root, texts["lab.toml"]) if "lab.toml" in texts else read_lab(root)
    listed = _parsed(texts["withdrawn.toml"], "withdrawn.toml", WithdrawalsFile) if "withdrawn.toml" in texts else None
    return replace(_read_campaigns(root, lab, replaced), withdrawn=listed.withdrawn if listed else read_withdrawn(root))


def settings_from(files: Mapping[str, bytes]) -> LabSettings:
    """Read settings from the contents of their files, by path within the lab. Any fault raises SunrigError."""

    def read_file(file: str) -> bytes:
        if file not in files:
            raise SunrigError(f"{file}: is missing.")
        return files[file]

    texts = {file: _decoded(content, file) for file, content in files.items() if file.endswith(".toml")}
    lab = _with_ratings(texts["lab.toml"], texts.get("ratings.toml"))
    settings = _with_campaigns(lab, [file for file in texts if "/" in file], read_file)
    settings.raise_faults()
    withdrawn = _parsed(texts.get("withdrawn.toml", ""), "withdrawn.toml", WithdrawalsFile).withdrawn
    return replace(settings, withdrawn=withdrawn)


def read_lab(root: Path) -> LabFile:
    return lab_from(root, _text_of(root, "lab.toml"))


def lab_from(root: Path, text: str) -> LabFile:
    """Parse a text of lab.toml, and add the collectors that were imported into the lab's ratings.toml."""
    return _with_ratings(text, _text_of(root, "ratings.toml") if (root / "ratings.toml").exists() else None)


def _with_ratings(lab_text: str, ratings_text: str | None) -> LabFile:
    lab = _parsed(lab_text, "lab.toml", LabFile)
    if ratings_text is None:
        return lab
    rated = _parsed(ratings_text, "ratings.toml", LabFile).collectors
    return lab.model_copy(update={"collectors": rated | lab.collectors})


def campaign_from(name: str, text: str, lab: LabFile) -> Campaign:
    file = f"campaigns/{name}/campaign.toml"
    config = _parsed(text, file, CampaignFile)
    if problems := unknown_in_lab(config, lab):
        raise SunrigError(f"{file}: {problems[0]}")
    return Campaign(name=name, test=config, site=lab.sites[config.site], collector=lab.collectors[config.collector])


def read_toml(root: Path, file: str, model: type[Model]) -> Model:
    return _parsed(_text_of(root, file), file, model)


def _text_of(root: Path, file: str) -> str:
    return _decoded(_content_of(root, file), file)


def _content_of(root: Path, file: str) -> bytes:
    try:
        return (root / file).read_bytes()
    except FileNotFoundError:
        raise SunrigError(f"{file}: there is no such file. Create it, or correct the setting that names it.") from None
    except OSError as error:
        raise SunrigError(f"{file}: cannot be opened ({error.strerror}). Check its permissions.") from None


def _decoded(content: bytes, file: str) -> str:
    try:
        return decode_settings(content)
    except UnicodeDecodeError:
        raise SunrigError(f"{file}: is not UTF-8 text. Save it again as UTF-8.") from None


def _parsed(text: str, file: str, model: type[Model]) -> Model:
    return validate(parse_toml(text, file), file, model)


def toml_text(value: object) -> str:
    """Write a text, number or time, or a list or inline table of them, as TOML."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_text(item)}" for key, item in value.items()) + " }"
    if isinstance(value, datetime):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_text(name)


def read_campaigns(root: Path, lab: LabFile) -> list[Campaign]:
    """Read every campaign of the lab, or raise one error that lists all their faults."""
    settings = _read_campaigns(root, lab, {})
    settings.raise_faults()
    return settings.campaigns


def study_from(root: Path, name: str, text: str, lab: LabFile) -> list[Campaign]:
    """Return the campaigns that a text of study.toml would give."""
    return _expanded(name, text, partial(_content_of, root), lab)[1]


def _read_campaigns(root: Path, lab: LabFile, replaced: Mapping[str, bytes]) -> LabSettings:
    patterns = ("campaigns/[!.]*/campaign.toml", "studies/[!.]*/study.toml")
    files = [path.relative_to(root).as_posix() for pattern in patterns for path in root.glob(pattern)]
    files += [file for file in replaced if file.endswith(("/campaign.toml", "/study.toml")) and file not in files]
    settings = _with_campaigns(lab, files, lambda file: replaced[file] if file in replaced else _content_of(root, file))
    for path in sorted(path for pattern in patterns for path in root.glob(f"{pattern}.txt")):
        if not path.with_suffix("").exists():
            settings.faults[path.parent.name] = wrong_ending(path.relative_to(root))
    return settings


def _with_campaigns(lab: LabFile, files: list[str], read_file: Callable[[str], bytes]) -> LabSettings:
    """Return the settings with the campaigns of these campaign.toml and study.toml files."""
    settings, taken = LabSettings(lab, [], []), {}
    for kind, name, file in sorted((*file.split("/")[:2], file) for file in files):
        study, clash = None, taken.get(name)
        taken.setdefault(name, f"{kind}/{name}")
        try:
            text = _decoded(read_file(file), file)
            if kind == "studies":
                study, campaigns = _expanded(name, text, read_file, lab)
                _check_names_are_free(name, [clash, *(taken.get(campaign.name) for campaign in campaigns)])
            else:
                campaigns = [campaign_from(name, text, lab)]
        except SunrigError as error:
            settings.faults[study_folder(name) if taken[name] != f"{kind}/{name}" else name] = str(error)
            continue
        settings.campaigns.extend(campaigns)
        if study:
            settings.studies[name] = study
            taken |= {campaign.name: f"a campaign of {study_folder(name)}" for campaign in campaigns}
    settings.campaigns.sort(key=lambda campaign: campaign.name)
    return settings


def _check_names_are_free(study: str, owners: list[str | None]) -> None:
    if owner := next(filter(None, owners), None):
        raise SunrigError(
            f"{study_folder(study)}: this study, or one of its campaigns, would have the same name as {owner}. "
            "Rename one of the two folders."
        )


def _expanded(name: str, text: str, read_file: Callable[[str], bytes], lab: LabFile) -> tuple[Study, list[Campaign]]:
    from .studies.expand import expand_study  # noqa: PLC0415  # A lab without studies starts faster without it.

    study, campaigns = expand_study(name, text, read_file, lab)
    for campaign in campaigns:  # Later, a run with a mistyped fluid would already have left its earlier campaign.
        check_fluids(campaign)
    return study, campaigns


def wrong_ending(path: Path) -> str:
    return (
        f"{path.as_posix()}: the file is named {path.name}, as Notepad saves it. Rename it to {path.stem}. "
        "Windows hides the ending until File name extensions is ticked under View."
    )


def check_fluids(campaign: Campaign) -> None:
    """Raise SunrigError for an unknown fluid. It stands apart from the other checks, as it may import CoolProp."""
    used = {"fluid": campaign.config.fluid}
    if "t_out_secondary" in campaign.config.channels:
        used["secondary_fluid"] = campaign.config.secondary_fluid
    for key, fluid in used.items():
        try:
            fluid.known()
        except Unsettled as error:
            raise SunrigError(f"{campaign.place_of(f'{key}.{error.key}')}: {error}") from None
        except ValueError:
            fractions = {"mass_fraction": fluid.mass_fraction, "volume_fraction": fluid.volume_fraction}
            share = "".join(f" at {name} {value:g}" for name, value in fractions.items() if value is not None)
            near = suggest(fluid.name, TRADE_NAMES)
            raise SunrigError(
                f'{campaign.place_of(f"{key}.name")}: no properties are known for "{fluid.name}"{share}. '
                f"{near + ' ' if near.startswith('Did') and not share else ''}"
                "Use water, air, propylene_glycol or ethylene_glycol (mass_fraction up to 0.6), a trade name or a "
                "CoolProp name, or give density_kg_m3 and heat_capacity_j_kg_k."
            ) from None


def toml_file_text(path: Path) -> str:
    return decode_settings(path.read_bytes())


def read_withdrawn(root: Path) -> list[Withdrawal]:
    return read_toml(root, "withdrawn.toml", WithdrawalsFile).withdrawn if (root / "withdrawn.toml").exists() else []


def withdrawn_text(withdrawn: list[Withdrawal]) -> str:
    entries = [
        "\n[[withdrawn]]\n" + "".join(f"{key} = {toml_text(value)}\n" for key, value in entry if value)
        for entry in withdrawn
    ]
    heading = "# What `sunrig withdraw` keeps out of the warehouse. Delete an entry to import it again.\n"
    return heading + "".join(dict.fromkeys(entries))


def write_withdrawn(root: Path, withdrawn: list[Withdrawal]) -> None:
    write_whole(root / "withdrawn.toml", withdrawn_text(withdrawn).encode())

"""Read a lab's TOML files, and word what is wrong with them."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..data.fluids import TRADE_NAMES, Unsettled
from ..schemas.base import BACKSLASH, FROM_FILE, BadKey
from ..schemas.campaigns import Campaign, CampaignFile
from ..schemas.collectors import LabFile
from ..schemas.withdrawals import Withdrawal, WithdrawalsFile
from ..utils.errors import SunrigError, suggest
from ..utils.files import write_whole

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class LabSettings:
    """All of a lab's settings. A campaign whose own settings cannot be used is in `faults`, with the message."""

    lab: LabFile
    campaigns: list[Campaign]
    withdrawn: list[Withdrawal]
    faults: dict[str, str] = field(default_factory=dict)

    def raise_faults(self, campaigns: Collection[str] | None = None) -> None:
        """Raise the faults of these campaigns, or of all."""
        if faults := [fault for name, fault in self.faults.items() if campaigns is None or name in campaigns]:
            raise SunrigError("\n".join(faults))


def read_settings(root: Path) -> LabSettings:
    lab = read_lab(root)
    campaigns, faults = _campaigns_and_faults(root, lab)
    return LabSettings(lab, campaigns, read_withdrawn(root), faults)


def settings_from(files: Mapping[str, bytes]) -> LabSettings:
    """Read settings from the contents of their files, by path within the lab. Any fault raises SunrigError."""
    texts = {file: _decoded(content, file) for file, content in sorted(files.items())}
    lab = _with_ratings(texts["lab.toml"], texts.get("ratings.toml"))
    names = {file: file.split("/")[1] for file in texts if file.startswith("campaigns/")}
    campaigns = [campaign_from(name, texts[file], lab) for file, name in names.items()]
    return LabSettings(
        lab, campaigns, _parsed(texts.get("withdrawn.toml", ""), "withdrawn.toml", WithdrawalsFile).withdrawn
    )


def read_lab(root: Path) -> LabFile:
    return lab_from(root, _text_of(root, "lab.toml"))


def lab_from(root: Path, text: str) -> LabFile:
    """Parse a text of lab.toml, and add the collectors that were imported into the lab's ratings.toml."""
    return _with_ratings(text, _text_of(root, "ratings.toml") if (root / "ratings.toml").exists() else None)


def _with_ratings(lab_text: str, ratings_text: str | None) -> LabFile:
    lab = _parsed(lab_text, "lab.toml", LabFile)
    if ratings_text is None:
        return lab
    return LabFile(
        sites=lab.sites, collectors=_parsed(ratings_text, "ratings.toml", LabFile).collectors | lab.collectors
    )


def campaign_from(name: str, text: str, lab: LabFile) -> Campaign:
    file = f"campaigns/{name}/campaign.toml"
    config = _parsed(text, file, CampaignFile)
    for key, chosen, known in (("site", config.site, lab.sites), ("collector", config.collector, lab.collectors)):
        if chosen not in known:
            raise SunrigError(f"{file}: {key}: lab.toml has no [{key}s.{chosen}]. {suggest(chosen, known)}")
    return Campaign(name=name, test=config, site=lab.sites[config.site], collector=lab.collectors[config.collector])


def read_toml(root: Path, file: str, model: type[Model]) -> Model:
    return _parsed(_text_of(root, file), file, model)


def _text_of(root: Path, file: str) -> str:
    try:
        return _decoded((root / file).read_bytes(), file)
    except OSError as error:
        raise SunrigError(f"{file}: cannot be opened ({error.strerror}). Check its permissions.") from None


def _decoded(content: bytes, file: str) -> str:
    try:
        return _as_text(content)
    except UnicodeDecodeError:
        raise SunrigError(f"{file}: is not UTF-8 text. Save it again as UTF-8.") from None


def _as_text(content: bytes) -> str:
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def _parsed(text: str, file: str, model: type[Model]) -> Model:
    try:
        return model.model_validate(tomllib.loads(text), context=FROM_FILE)
    except tomllib.TOMLDecodeError as error:
        remedy = "Text needs quotes, and decimals a point."
        if re.search(r"Unescaped|hex value|Escaped character", str(error)):
            remedy = BACKSLASH[0].upper() + BACKSLASH[1:]
        elif re.search(r"=\s*[“”„‘’]", text):
            remedy = 'A word processor has curled its quotes. Type them straight: "'
        raise SunrigError(f"{file}: is not valid TOML: {error}. {remedy}") from None
    except ValidationError as error:
        raise SunrigError("\n".join(f"{file}: {word_fault(fault)}" for fault in error.errors())) from None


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
    campaigns, faults = _campaigns_and_faults(root, lab)
    LabSettings(lab, campaigns, [], faults).raise_faults()
    return campaigns


def _campaigns_and_faults(root: Path, lab: LabFile) -> tuple[list[Campaign], dict[str, str]]:
    campaigns, faults = [], {}
    for name in sorted(path.parent.name for path in root.glob("campaigns/[!.]*/campaign.toml")):
        try:
            campaigns.append(campaign_from(name, _text_of(root, f"campaigns/{name}/campaign.toml"), lab))
        except SunrigError as error:
            faults[name] = str(error)
    for path in sorted(root.glob("campaigns/*/campaign.toml.txt")):
        if not path.with_suffix("").exists():
            faults[path.parent.name] = wrong_ending(path.relative_to(root))
    return campaigns, faults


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
            raise SunrigError(f"{campaign.settings_path}: {key}.{error.key}: {error}") from None
        except ValueError:
            fractions = {"mass_fraction": fluid.mass_fraction, "volume_fraction": fluid.volume_fraction}
            share = "".join(f" at {name} {value:g}" for name, value in fractions.items() if value is not None)
            near = suggest(fluid.name, TRADE_NAMES)
            raise SunrigError(
                f'{campaign.settings_path}: {key}.name: no properties are known for "{fluid.name}"{share}. '
                f"{near + ' ' if near.startswith('Did') and not share else ''}"
                "Use water, air, propylene_glycol or ethylene_glycol (mass_fraction up to 0.6), a trade name or a "
                "CoolProp name, or give density_kg_m3 and heat_capacity_j_kg_k."
            ) from None


def toml_file_text(path: Path) -> str:
    return _as_text(path.read_bytes())


def word_fault(fault: ErrorDetails) -> str:
    """Word one of pydantic's errors as `key: problem and remedy`."""
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        place += f".{cause.key}"
    if cause is not None and fault["type"] == "value_error":
        problem = str(cause)
    elif fault["type"] == "missing":
        problem = "missing. Add this key; docs/settings.md describes it."
    elif fault["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", fault.get("ctx", {})["expected"])
        problem = f'"{fault["input"]}" is not known. {suggest(str(fault["input"]), choices)}'
    elif fault["type"] in ("model_type", "dict_type"):
        problem = f"{fault['input']!r} must be a table, written {{ key = value, … }}."
        if place.startswith(".sources"):
            problem += " A key of the campaign itself belongs above [[sources]]."
    elif fault["type"] == "float_parsing":
        problem = f"must be a number, not {fault['input']!r}."
    elif fault["type"] == "list_type" and place == ".sources":
        problem = "must be a list. Write its heading with double brackets: [[sources]]."
    elif fault["msg"].startswith("Input should"):
        problem = f"must{fault['msg'].removeprefix('Input should')}, not {fault['input']!r}."
    else:
        problem = f"{fault['msg']}, not {fault['input']!r}."
    return f"{place.lstrip('.')}: {problem}" if place else problem


def read_withdrawn(root: Path) -> list[Withdrawal]:
    return read_toml(root, "withdrawn.toml", WithdrawalsFile).withdrawn if (root / "withdrawn.toml").exists() else []


def withdrawn_text(withdrawn: list[Withdrawal]) -> str:
    entries = [
        "\n[[withdrawn]]\n" + "".join(f"{key} = {toml_text(value)}\n" for key, value in entry if value)
        for entry in withdrawn
    ]
    heading = "# What `sunrig withdraw` keeps out of the warehouse. Delete an entry to let it land again.\n"
    return heading + "".join(dict.fromkeys(entries))


def write_withdrawn(root: Path, withdrawn: list[Withdrawal]) -> None:
    write_whole(root / "withdrawn.toml", withdrawn_text(withdrawn).encode())

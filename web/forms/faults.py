"""Put what is wrong with some settings beside the field that it concerns, and in the form's words."""

import re
from collections.abc import Iterator

from ...analytics.rig import rig_of
from ...reports.wording.remedies import cause_in_words, remedies, root_cause
from ...schemas.campaigns import Campaign
from ...schemas.channels import FLOW_CHANNELS
from ...schemas.diagnostics import Diagnostic
from .channels import LABELS, row_name
from .form import Field, Form, Offer
from .runs_grid import RunsGrid

# A message on the settings begins with its file, and then with a key or a cell.
_FILE = re.compile(r"(?:lab\.toml|(?:campaigns|studies)/[^/]*/[^:]+): ")
_CELL = re.compile(r'row (\d+), column "(.*?)": ')
_IN_FILE = re.compile(r" (?:in|of) (?:(?:campaigns|studies)/[^/]*/)?(?:campaign|study|lab)\.toml| in the source")
_KEY = re.compile(
    r'(?P<verb>[Ss]et )?(?<!["\w/.])(?P<key>[a-z]\w*(?:\.[a-z]\w*)*)(?: = (?P<value>true|"[^"]*"))?(?!["\w])'
)
_LIST_OF_NAMES = re.compile(r"give both names as a list: .*")
_FLOW_KEY = re.compile(r"channels\.(mass|volume)_flow\b(?!_)")


def field_name(key: str) -> str:
    """Return the name of the field for a key. Both kinds of flow have one row."""
    return _FLOW_KEY.sub("channels.flow", key)


def in_form_words(form: Form, text: str, prefix: str = "") -> tuple[str, list[Field]]:
    """Replace the keys in a message by their fields' labels, and return those fields. `prefix` is the source's."""
    text = _IN_FILE.sub("", re.sub(r"\[collectors\..*?\] in lab\.toml", "the collector", text))
    text, named = _LIST_OF_NAMES.sub("give its other heading.", text).replace("study.toml", "the study"), []
    channel = mentioned[1] if (mentioned := re.search(r"channels\.(\w+)", field_name(text))) else ""
    plain = [field for field in form.fields.values() if not re.search(r"\[|uncertainty\.", field.key)]
    by_last_part = {field.key.rpartition(".")[2]: field for field in reversed(plain)}

    def label(match: re.Match[str]) -> str:
        key, verb = field_name(match["key"]), match["verb"] or ""
        places = (f"{prefix}channels.{channel}.{key}", prefix + key, key)
        field = next((form.fields[name] for name in places if name in form.fields), by_last_part.get(key))
        if not (match["value"] or re.search("[._]", key)):  # An ordinary word.
            return match[0]
        if field is None:
            return match[0].replace(match["key"], f"“{LABELS[row_name(key)]}”") if row_name(key) in LABELS else match[0]
        named.append(field)
        words = f"“{field.label.rpartition(': ')[2]}”" if field.is_tick else f"“{field.label}”"
        if field.is_tick:
            return f"{'Tick' if verb.istitle() else 'tick'} {words}"
        value = match["value"] and field.in_words("total" if match["value"] == "true" else match["value"].strip('"'))
        return verb + words + (f" {'to' if verb else 'set to'} “{value}”" if value else "")

    return _KEY.sub(label, text), named


def _as_sentence(text: str) -> str:
    """Complete a text that was written to follow a key or a file's name."""
    text = f"This {text}" if re.match(r"(has|is|needs|must|looks) ", text) else text
    return text[:1].upper() + text[1:] if re.match(r"[a-z]+,? ", text) else text


def mark_faults(form: Form, grid: RunsGrid | None, faults: str) -> None:
    """Mark the field of each line of an error on the settings."""
    for line in faults.splitlines():
        rest = _FILE.sub("", line, count=1) if _FILE.match(line) else line
        if (cell := _CELL.match(rest)) and grid and (field := grid.cell(int(cell[1]), cell[2])):
            form.mark(field, _as_sentence(in_form_words(form, rest[cell.end() :])[0]))
            continue
        key, _, problem = field_name(rest).partition(": ")
        holding = [field for field in form.fields.values() if f"{key}.".startswith(f"{field.key}.")]
        within = [field for field in form.fields.values() if field.key.startswith(f"{key}.")]
        if field := max(holding, key=lambda field: len(field.key), default=None) or next(iter(within), None):
            form.mark(field, _as_sentence(in_form_words(form, problem.removeprefix("missing. "), _source_of(key))[0]))
        else:
            form.errors.append(in_form_words(form, rest)[0])


def line_of_fault(text: str, faults: str) -> int | None:
    """Return the line of a settings file that an error is about, as far as its key can be found there."""
    if stated := re.search(r"\(at line (\d+)", faults):
        return int(stated[1])
    lines, found_at = text.splitlines(), None
    for name, number in re.findall(r"([^.\[\]]+)(?:\[(\d+)\])?", _FILE.sub("", faults, count=1).partition(": ")[0]):
        pattern = re.compile(rf"^[^#]*?(?<![\w-]){re.escape(name)}\"?\s*" + (r"\]\]" if number else r"[=.\]]"))
        matches = [at for at in range(found_at or 0, len(lines)) if pattern.search(lines[at])]
        found_at = matches[int(number or 1) - 1] if len(matches) >= int(number or 1) else found_at
    return None if found_at is None else found_at + 1


def _source_of(key: str) -> str:
    return match[0] if (match := re.match(r"sources\[\d+\]\.", key)) else ""


def offers_for(refusal: Diagnostic, prefix: str) -> list[Offer]:
    return [
        Offer(remedy.label, prefix + field_name(remedy.key), "yes" if remedy.value is True else str(remedy.value))
        for remedy in remedies(refusal)
    ]


def place_refusal(form: Form, refusal: Diagnostic, prefix: str) -> tuple[Field, str, list[Offer]]:
    """Return the field that a file's refusal concerns, its words, and the buttons that would settle it."""
    text, named = in_form_words(form, cause_in_words(refusal), prefix)
    offers = [offer for offer in offers_for(refusal, prefix) if offer.name in form.fields]
    channel = row_name(str(root_cause(refusal).parameters.get("channel")))
    field = form.fields.get(f"{prefix}channels.{channel}.unit") or (form.fields[offers[0].name] if offers else None)
    return field or next(iter(named), form.fields[f"{prefix}channels.t_in"]), _as_sentence(text), offers


def gaps(campaign: Campaign) -> Iterator[tuple[str, str]]:
    """Yield the key of each thing without which a campaign has no efficiency, and a sentence on it."""
    config, rig, collector = campaign.config, rig_of(campaign), f"collectors.{campaign.config.collector}"
    channels, leading = config.channels, f"sources[{1 if campaign.study else config.leading[0]}].channels"
    if not rig.areas_m2:
        size = "" if campaign.collector.flat else ", or the collector's size"
        yield f"{collector}.gross_area_m2", f"There is no efficiency without an area. Give at least one area{size}."
    if config.takes_reported:
        return
    if "t_tank" in channels and not (config.has_flow and config.has_rise):
        if not config.tank_kg:
            yield "tank_kg", "Without a flow, an inlet and an outlet, the heat comes from the tank. Give its mass."
    else:
        for end in () if config.has_rise else ("t_in", "t_out"):
            if end not in channels:
                yield f"{leading}.{end}", "There is no useful gain without this temperature. Choose its column."
        if channels.isdisjoint(FLOW_CHANNELS):
            yield f"{leading}.flow", "There is no useful gain without a flow. Choose its column, or give a constant."
    if "t_amb" not in channels and config.method != "daily":
        yield f"{leading}.t_amb", "There is no curve without the ambient temperature. Choose its column."
    if rig.incident is None and campaign.collector.concentrates:
        yield f"{leading}.dni", "A concentrator has no efficiency without the direct irradiance. Choose its column."
    elif rig.incident is None:
        yield f"{leading}.irradiance", "There is no efficiency without the irradiance. Choose its column."
    elif rig.incident == "modelled":
        needs = "The irradiance on the collector is modelled from the horizontal, and that needs"
        if campaign.site.latitude is None:
            yield f"sites.{config.site}.latitude", f"{needs} the site's coordinates."
        if rig.shape is None and not campaign.collector.flat:
            yield f"{collector}.diameter_m", f"{needs} the collector's size."
        elif campaign.collector.flat and rig.aperture is None:
            yield "tilt_deg", f"{needs} the tilt."

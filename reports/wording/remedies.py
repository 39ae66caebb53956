"""Refusals that one choice settles, with the words of each choice."""

from typing import NamedTuple

from ...schemas.diagnostics import Diagnostic
from .messages import fill_template, message

_TIME_FORMATS = {  # By code: the label of each way to read a time, and its format.
    "ambiguous_date_order": {
        "It is {day} {month}: the day comes first": "{time_format}",
        "It is {other_month} {other_day}: the month comes first": "{other_format}",
    },
    "ambiguous_year": {"It is in {year}": "{time_format}", "It is in {other_year}": "{other_format}"},
    "ambiguous_digits": {"It means {time}": "{format}", "It means {other_time}": "{other_format}"},
    "ambiguous_duration": {"They are minutes and seconds": "%M:%S", "They are hours and minutes": "%H:%M"},
    "ambiguous_four_parts": {"They begin with days": "%d:%H:%M:%S", "They begin with hours": "%H:%M:%S:%f"},
    "ambiguous_hours": {"It means {decimal}": "{before}%H.%f", "It means {minutes}": "{before}%H.%M"},
}


class Remedy(NamedTuple):
    label: str
    key: str  # Within a source.
    value: str | bool


def root_cause(refusal: Diagnostic) -> Diagnostic:
    """Return the refusal itself, without the sheet, member or version that it is about."""
    is_wrapper = refusal.code in ("part_refused", "archived_version_refused")
    return root_cause(refusal.parameters["cause"]) if is_wrapper else refusal


def remedies(refusal: Diagnostic) -> list[Remedy]:
    cause = root_cause(refusal)
    given = cause.parameters
    if cause.code in _TIME_FORMATS:
        return [
            Remedy(fill_template(label, **given), "time.format", fill_template(time_format, **given))
            for label, time_format in _TIME_FORMATS[cause.code].items()
        ]
    if cause.code == "ambiguous_decimal_mark":
        return [Remedy("The decimal mark is a comma", "decimal", ","), Remedy("It is a point", "decimal", ".")]
    if cause.code == "several_sheets_fit":
        each = [Remedy(f'Read only the sheet "{sheet}"', "sheet", sheet) for sheet in given["sheets"][:4]]
        return [Remedy("Read all these sheets", "sheet", "*"), *each]
    channel = f"channels.{given.get('channel')}"
    if cause.code == "unit_differs" and given["remedy"].code in ("set_unit", "set_rate", "use_other_flow_channel"):
        return [
            Remedy(f"The file is right: it is in {given['file_unit']}", f"{channel}.unit", given["file_unit"]),
            Remedy(f"The file is wrong: it is in {given['unit']}", f"{channel}.ignore_file_unit", True),
        ]
    return [Remedy(f"It is in {unit}", f"{channel}.unit", unit) for unit in given.get("fitting_units", ())]


def cause_in_words(refusal: Diagnostic) -> str:
    """Word a refusal. Where buttons offer its remedies, the sentences that name settings are left out."""
    text = message(refusal)
    return text.partition(". ")[0].rstrip(".") + "." if remedies(refusal) else text

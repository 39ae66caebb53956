"""Refusals that one choice settles, with the words of each choice."""

from typing import NamedTuple

from ...schemas.diagnostics import Diagnostic
from .messages import fill_template, message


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

    def remedy(label: str, key: str, value: str | bool) -> Remedy:
        return Remedy(fill_template(label, **given), fill_template(key, **given), value)

    match cause.code:
        case "ambiguous_date_order":
            month_first = given["time_format"].replace("%d", "%?").replace("%m", "%d").replace("%?", "%m")
            return [
                remedy("It is {day} {month}: the day comes first", "time.format", given["time_format"]),
                remedy("It is {other_month} {other_day}: the month comes first", "time.format", month_first),
            ]
        case "ambiguous_year":
            year_last = given["time_format"].replace("%y", "%?").replace("%d", "%y").replace("%?", "%d")
            return [
                remedy("It is in {year}: the year comes first", "time.format", given["time_format"]),
                remedy("It is in {other_year}: the day comes first", "time.format", year_last),
            ]
        case "ambiguous_decimal_mark":
            return [Remedy("The decimal mark is a comma", "decimal", ","), Remedy("It is a point", "decimal", ".")]
        case "unit_differs" if given["remedy"].code in ("set_unit", "set_rate", "use_other_flow_channel"):
            return [
                remedy("The file is right: it is in {file_unit}", "channels.{channel}.unit", given["file_unit"]),
                remedy("The file is wrong: it is in {unit}", "channels.{channel}.ignore_file_unit", True),
            ]
        case "values_fit_other_unit":
            return [remedy(f"It is in {unit}", "channels.{channel}.unit", unit) for unit in given["fitting_units"]]
    return []


def cause_in_words(refusal: Diagnostic) -> str:
    """Word a refusal. Where buttons offer its remedies, the sentences that name settings are left out."""
    text = message(refusal)
    return text.partition(". ")[0].rstrip(".") + "." if remedies(refusal) else text

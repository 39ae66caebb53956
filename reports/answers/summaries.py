"""What a campaign gained, by day and in all, as text."""

from ...schemas.tables.days import DayRecord
from ...schemas.tables.fits import SummaryRecord
from ..text.numbers import decimals_for, fixed, with_u
from ..text.text_table import TextTable

SUMMARY_HEADINGS = ["Hours", "Useful kWh", "Efficiency", "Inlet − air K", "Peak °C"]
MOST_DAYS = 31


def summary_cells(it: SummaryRecord | DayRecord) -> list[str]:
    peak_u = it.t_out_peak_u if isinstance(it, SummaryRecord) else None
    return [
        fixed(it.covered_h, 1),
        with_u(it.useful_energy_kwh, it.useful_energy_u, decimals_for(it.useful_energy_kwh)),
        with_u(it.efficiency, it.efficiency_u, 3),
        fixed(it.excess_k, 0),
        with_u(it.t_out_peak_c, peak_u, 1),
    ]


def summary_notes(summaries: list[SummaryRecord]) -> list[str]:
    notes = [
        "Efficiency is useful over incident energy. It depends on each test's own temperatures, sun and hours, so it "
        "does not rank collectors. ± is one standard uncertainty."
    ]
    remarks = {
        "No instrument is declared, so their errors are left out": [it for it in summaries if it.scatter_only],
        "The heat is from the tank's rise, and so net of its losses": [it for it in summaries if it.net_of_tank],
        "The rows are no log, so there is no energy, and powers are summed": [it for it in summaries if not it.days],
    }
    for remark, found in remarks.items():
        if found:
            names = "" if len(found) == len(summaries) else f": {', '.join(it.campaign for it in found)}"
            notes.append(f"{remark}{names}.")
    return notes


def summary_table(summary: SummaryRecord, days: list[DayRecord]) -> TextTable:
    days = [it for it in days if it.useful_energy_kwh is not None]
    body = [[str(it.day), *summary_cells(it)] for it in days[-MOST_DAYS:]] + [["In all", *summary_cells(summary)]]
    notes = summary_notes([summary])
    if len(days) > MOST_DAYS:
        notes.append(f"The last {MOST_DAYS} of {len(days):,} days are listed. The table test_days has them all.")
    return TextTable("As tested", ["Day", *SUMMARY_HEADINGS], body, notes, words=(0,))

"""What a campaign gained, by day and in all, as text."""

from collections.abc import Sequence

from ...schemas.tables.days import DayRecord
from ...schemas.tables.fits import SummaryRecord
from ..text.numbers import decimals_for, figures, fixed, with_u
from ..text.text_table import TextTable

MOST_DAYS = 31


def _is_pvt(summaries: Sequence[SummaryRecord]) -> bool:
    return any((it.electric_energy_kwh, it.electric_efficiency) != (None, None) for it in summaries)


def summary_headings(summaries: Sequence[SummaryRecord]) -> list[str]:
    electric = ["Electric kWh", "Electric efficiency"] if _is_pvt(summaries) else []
    return ["Hours", "Useful kWh", "Efficiency", "Inlet − air K", "Peak °C", *electric]


def summary_cells(it: SummaryRecord | DayRecord, summaries: Sequence[SummaryRecord]) -> list[str]:
    """For a table of those summaries."""
    peak_u = it.t_out_peak_u if isinstance(it, SummaryRecord) else None
    cells = [
        fixed(it.covered_h, 1),
        with_u(it.useful_energy_kwh, it.useful_energy_u, decimals_for(it.useful_energy_kwh)),
        with_u(it.efficiency, it.efficiency_u, 3),
        fixed(it.excess_k, 0),
        with_u(it.t_out_peak_c, peak_u, 1),
    ]
    return [*cells, figures(it.electric_energy_kwh), fixed(it.electric_efficiency, 3)] if _is_pvt(summaries) else cells


def summary_notes(summaries: Sequence[SummaryRecord]) -> list[str]:
    notes = [
        "Efficiency is useful over incident energy. It depends on each test's own temperatures, sun and hours, so it "
        "does not rank collectors. ± is one standard uncertainty."
    ]
    remarks = {
        "The incident energy is the beam alone": [it for it in summaries if it.on_beam],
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
    days, alone = [it for it in days if it.useful_energy_kwh is not None], [summary]
    body = [[str(it.day), *summary_cells(it, alone)] for it in days[-MOST_DAYS:]]
    notes = summary_notes(alone)
    if len(days) > MOST_DAYS:
        notes.append(f"The last {MOST_DAYS} of {len(days):,} days are listed. The table test_days has them all.")
    body.append(["In all", *summary_cells(summary, alone)])
    return TextTable("As tested", ["Day", *summary_headings(alone)], body, notes, words=(0,))

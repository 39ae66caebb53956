"""What a campaign gained, by day and in all, as text."""

from collections.abc import Sequence

from ...schemas.tables.days import DayRecord
from ...schemas.tables.fits import SummaryRecord
from ..text.numbers import decimals_for, fixed, narrow_cell
from ..text.text_table import TextTable
from .warnings import assumed_instrument_notes

MOST_DAYS = 31


def _is_pvt(summaries: Sequence[SummaryRecord]) -> bool:
    return any((summary.electric_energy_kwh, summary.electric_efficiency) != (None, None) for summary in summaries)


def summary_headings(summaries: Sequence[SummaryRecord]) -> list[str]:
    electric = ["Electric kWh", "Electric efficiency"] if _is_pvt(summaries) else []
    return ["Hours", "Useful kWh", "Efficiency", "Inlet − air K", "Peak °C", *electric]


def summary_cells(totals: SummaryRecord | DayRecord, summaries: Sequence[SummaryRecord]) -> list[str]:
    """Format one row of a table of those summaries."""
    peak_u = totals.t_out_peak_u if isinstance(totals, SummaryRecord) else None
    cells = [
        fixed(totals.covered_h, 1),
        narrow_cell(totals.useful_energy_kwh, decimals_for(totals.useful_energy_kwh), totals.useful_energy_u),
        narrow_cell(totals.efficiency, 3, totals.efficiency_u),
        fixed(totals.excess_k, 0),
        narrow_cell(totals.t_out_peak_c, 1, peak_u),
    ]
    if _is_pvt(summaries):
        kwh = totals.electric_energy_kwh
        cells.append(narrow_cell(kwh, decimals_for(kwh), totals.electric_energy_u))
        cells.append(narrow_cell(totals.electric_efficiency, 3, totals.electric_efficiency_u))
    return cells


def summary_notes(summaries: Sequence[SummaryRecord]) -> list[str]:
    notes = [
        "Efficiency is useful over incident energy. It depends on each test's own temperatures, sun and hours, so it "
        "does not rank collectors. ± is the 95 % interval."
    ]
    remarks = {
        "The incident energy is only that of the beam": [summary for summary in summaries if summary.on_beam],
        "The heat is taken from the tank's temperature rise, so it is net of the tank's losses": [
            summary for summary in summaries if summary.net_of_tank
        ],
        "The rows are separate points, so powers are summed and there is no energy": [
            summary for summary in summaries if not summary.days
        ],
    }
    for remark, concerned in remarks.items():
        if concerned:
            names = (
                "" if len(concerned) == len(summaries) else f": {', '.join(summary.campaign for summary in concerned)}"
            )
            notes.append(f"{remark}{names}.")
    return notes + assumed_instrument_notes((summary.campaign, summary.assumed_instruments) for summary in summaries)


def summary_table(summary: SummaryRecord, days: list[DayRecord]) -> TextTable:
    days, alone = [day for day in days if day.useful_energy_kwh is not None], [summary]
    body = [[str(day.day), *summary_cells(day, alone)] for day in days[-MOST_DAYS:]]
    notes = summary_notes(alone)
    if len(days) > MOST_DAYS:
        notes.append(f"The last {MOST_DAYS} of {len(days):,} days are listed. The table test_days has them all.")
    body.append(["Total", *summary_cells(summary, alone)])
    return TextTable("As tested", ["Day", *summary_headings(alone)], body, notes, words=(0,))

"""The instruments of the chosen campaigns, and their uncertainties."""

from ...schemas.channels import CHANNELS
from ...schemas.instruments import Instrument
from ..text.numbers import figures
from .notation import Notation
from .subjects import Subject, grouped, tag_text
from .table_files import PaperTable

_QUANTITIES = {
    "flow": "Flow rate",
    "t_in": "Inlet temperature",
    "t_out": "Outlet temperature",
    "delta_t": "Temperature rise",
    "t_amb": "Ambient temperature",
    "irradiance": "Irradiance",
    "facets": "Irradiance on the facets",
    "area": "Collector area",
    "heat_capacity": "Heat capacity of the fluid",
    "tank_kg": "Mass in the tank",
}
_UNITS = {
    **{"temperature": "K", "irradiance": "W/m²", "mass flow": "kg/s", "volume flow": "L/min", "speed": "m/s"},
    **{"area": "m²", "pressure": "Pa", "power": "W", "angle": "°", "share": "%"},
}


def quantity_of(instrument: Instrument) -> str:
    return _QUANTITIES.get(instrument.channel) or CHANNELS[instrument.channel].meaning


def _standard_uncertainty(instrument: Instrument) -> str:
    absolute = instrument.absolute * (6e4 if instrument.kind == "volume flow" else 1)
    parts = [(100 * instrument.relative, "%"), (absolute, _UNITS.get(instrument.kind or "", ""))]
    return " + ".join(f"{float(figures(value, 3).replace(',', '')):g} {unit}" for value, unit in parts if value) or "0"


def instrument_table(subject: Subject) -> PaperTable:
    entries = []
    for test in subject.tests:
        named = {accuracy.instrument for accuracy in test.campaign.uncertainty.values()}
        for instrument in test.rig.instruments:
            name = f" ({instrument.name})" if instrument.name and instrument.name in named else ""
            source = (
                "assumed" if instrument.is_assumed else "declared as a limit" if instrument.rectangular else "declared"
            )
            entries.append(((quantity_of(instrument) + name, source, _standard_uncertainty(instrument)), test))
    groups = sorted(grouped(entries, [cells for cells, _ in entries]), key=lambda group: group[0][0])
    is_uniform = all(len(group) == len(subject.tests) for group in groups)
    rows = []
    for group in groups:
        (quantity, source, u), tests = group[0][0], [tag_text(test.tags) for _, test in group]
        whose = "all" if len(tests) == len(subject.tests) else "; ".join(tests)
        rows.append([quantity, *([] if is_uniform else [whose]), source, u])
    sources = {row[-2] for row in rows}
    notes = [
        *["A declared limit is divided by √3, as for a rectangular distribution."] * ("declared as a limit" in sources),
        *["An assumed value is typical of an inexpensive, uncalibrated instrument."] * ("assumed" in sources),
    ]
    headings = ["Quantity", *([] if is_uniform else ["Tests"]), "Source", "Standard uncertainty"]
    caption = Notation("Instruments and their standard uncertainties (*k* = 1). Percentages are of the reading.")
    return PaperTable(caption, headings, rows, notes, len(headings) - 1)

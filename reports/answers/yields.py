"""The energy that shapes receive, and the heat that fitted collectors deliver."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ...analytics.comparison.yields import Setting, Subject, Yield, yields_of
from ...analytics.physics.shapes import flat_plate
from ...analytics.rig import facing_equator
from ...schemas.assumptions import USUAL_ALBEDO
from ...schemas.choices import YieldChoices
from ..text.formats import Row
from ..text.numbers import decimals_by_u, figures, fixed
from ..text.text_table import TextTable
from ..wording.messages import message
from .yield_subjects import chosen_subjects
from .yield_weather import chosen_weather

_FEW_COLLECTORS = 3
_ASYMMETRIC = 0.1  # The difference between an interval's two sides, as a fraction of its width.
_INTERVAL_NOTE = "± and brackets give the 95 % interval."


@dataclass(frozen=True)
class Yields:
    """`notes` are the assumptions that must be stated with them."""

    entries: list[Yield]
    by: str
    plate_tilt_deg: float
    weather: str
    notes: list[str]

    def rows(self) -> list[Row]:
        rows = []
        for entry in self.entries:
            row = {self.by if name == "period" else name: value for name, value in vars(entry).items()}
            row.pop("year", None)
            rows.append(row | {"plate_tilt_deg": self.plate_tilt_deg, "weather": self.weather})
        return rows

    def summary(self) -> str:
        if self.by != "year":
            return ""
        heated = [entry for entry in self.entries if entry.useful_kwh is not None and entry.absorber_m2]
        if not heated:
            received = [entry.received_kwh for entry in self.entries]
            return f"With this weather, the solar energy received is {_range(received)} kWh."
        condition = _condition(heated[0])
        per_m2 = [(entry.useful_kwh or 0) / entry.absorber_m2 for entry in heated if _condition(entry) == condition]
        when = "under the conditions of the test" if heated[0].temperature_c is None else f"at {condition} temperature"
        return f"With this weather, the useful heat {when} is {_range(per_m2)} kWh per m² of absorber."

    def brief_tables(self) -> list[TextTable]:
        """Return one table of the useful heat per m², if the year's full tables would be long."""
        heated = [entry for entry in self.entries if entry.useful_kwh is not None and entry.absorber_m2]
        if self.by != "year" or not heated or len({entry.label for entry in self.entries}) <= _FEW_COLLECTORS:
            return self.tables()
        cells: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        for entry in heated:
            basis = "" if entry.temperature_c is None else f", at a fixed {entry.temperature_basis} temperature"
            cells[entry.origin + basis, entry.label][_column(entry)] = _heat_cell(entry, entry.absorber_m2, 0)
        conditions = list(dict.fromkeys(map(_column, heated)))
        body = [[*key, *(row.get(condition, "") for condition in conditions)] for key, row in cells.items()]
        notes = [_INTERVAL_NOTE, *self.notes, "For totals, heat per m² of ground and energy received, add --details."]
        title = "Useful heat, kWh per m² of absorber"
        return [TextTable(title, ["Data", "Collector", *conditions], body, notes, groups=1, words=(1,))]

    def tables(self) -> list[TextTable]:
        yearly = self.by == "year"
        first = ["Collector"] if yearly else ["Collector", self.by.title()]
        decimals = 0 if yearly else 1
        received, heat = {}, []
        for entry in self.entries:
            name = entry.label if entry.origin in entry.label else f"{entry.label} ({entry.origin})"
            start = [f"{name}, {figures(entry.surface_m2)} m² of surface"]
            if not yearly:
                start.append(str(entry.period))
            ratios = [fixed(ratio, 2) for ratio in (entry.ratio_absorber, entry.ratio_outline, entry.ratio_footprint)]
            received[tuple(start)] = [*start, fixed(entry.received_kwh, decimals), *ratios, fixed(entry.beam_h, 0)]
            if entry.useful_kwh is not None:
                per_m2 = [
                    fixed(entry.useful_kwh / m2, decimals_by_u(entry.u and entry.u / m2, decimals)) if m2 else ""
                    for m2 in (entry.absorber_m2, entry.ground_m2)
                ]
                operation = [fixed(entry.operating_h, 0), fixed(entry.utilizability, 2), fixed(entry.critical_w_m2, 0)]
                heat.append([*start, _condition(entry), _heat_cell(entry, 1, decimals), *per_m2, *operation])
        title = "Solar energy received, and its ratio to a flat plate of the same area"
        headings = [*first, "kWh", "Same absorber area", "Same projected area", "Same footprint", "Beam hours"]
        tables = [TextTable(title, headings, list(received.values()), list(self.notes), groups=1, words=())]
        if heat:
            headings = [*first, "Fluid", "kWh", "Per m² absorber", "Per m² ground", "Hours on", "Φ", "G_c, W/m²"]
            notes = [
                f"{_INTERVAL_NOTE} G_c is the critical irradiance, at which the useful gain is zero. Φ is the "
                "utilizability: the fraction of the irradiation above G_c."
            ]
            tables.append(TextTable("Useful heat", headings, heat, notes, groups=1, words=(1,) if yearly else ()))
        return tables


def _column(entry: Yield) -> str:
    return "As tested" if entry.temperature_c is None else f"At {entry.temperature_c:g} °C"


def _condition(entry: Yield) -> str:
    return "as tested" if entry.temperature_c is None else f"{entry.temperature_c:g} °C {entry.temperature_basis}"


def _range(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(fixed(value, 0) for value in (min(values), max(values))))


def _heat_cell(entry: Yield, area_m2: float, most_decimals: int) -> str:
    """Format the useful heat per area with its 95 % interval: as ±, unless the interval is clearly asymmetric."""
    value = (entry.useful_kwh or 0) / area_m2
    decimals = decimals_by_u(entry.u and entry.u / area_m2, most_decimals)
    if entry.low95 is None or not entry.high95:
        return fixed(value, decimals)
    low, high = entry.low95 / area_m2, entry.high95 / area_m2
    if abs((high - value) - (value - low)) > _ASYMMETRIC * (high - low):
        return f"{fixed(value, decimals)} ({fixed(low, decimals)} to {fixed(high, decimals)})"
    return f"{fixed(value, decimals)}±{fixed((high - low) / 2, decimals)}"


@dataclass(frozen=True)
class Scenario:
    """The subjects of a yield in their setting."""

    setting: Setting
    subjects: list[Subject]
    tilt_deg: float
    notes: list[str]

    def yields(self, temperatures_c: tuple[float, ...], by: str) -> Yields:
        entries = [entry for subject in self.subjects for entry in yields_of(subject, self.setting, temperatures_c, by)]
        return Yields(entries, by, self.tilt_deg, self.setting.weather.name, self.notes)


def chosen_scenario(root: Path | None, choices: YieldChoices) -> Scenario:
    """Set up the yields that the user chose. Bare shapes need no lab."""
    weather = chosen_weather(root, choices)
    beam_only = choices.transparency is not None and not (choices.weather or choices.record)
    tilt = round(abs(weather.site.latitude or 0)) if choices.tilt_deg is None else choices.tilt_deg
    subjects, notes = chosen_subjects(root, choices, weather.site, tilt)
    albedo = choices.albedo
    if albedo is None:
        albedo = 0 if beam_only else USUAL_ALBEDO
    head = (
        f"Weather: {weather.name}; {weather.hours.sum():,.0f} hours. The sky model is {choices.sky_model}, "
        f"and the albedo {albedo:g}. "
        f"The reference plate, and any fixed flat collector, is tilted {tilt:g}° towards the equator."
    )
    if beam_only:
        notes.append(
            "This year has no diffuse irradiance, which favours flat plates. For a fair comparison of shapes, "
            "leave out --transparency."
        )
    if not weather.has_ambient:
        notes.append("The weather has no ambient temperatures, so no heat can be given at fixed temperatures.")
    setting = Setting(weather, flat_plate(1, tilt, facing_equator(weather.site)), albedo, choices.sky_model)
    return Scenario(setting, subjects, tilt, [head, *map(message, weather.notes), *dict.fromkeys(notes)])


def yields(root: Path | None, choices: YieldChoices) -> Yields:
    return chosen_scenario(root, choices).yields(choices.temperatures_c, choices.by)

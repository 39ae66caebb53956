"""The energy that shapes receive, and the heat that fitted collectors deliver."""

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
                sure = decimals_by_u(entry.u, decimals)
                heat.append(
                    [
                        *start,
                        "as tested"
                        if entry.temperature_c is None
                        else f"{entry.temperature_c:g} {entry.temperature_basis}",
                        fixed(entry.useful_kwh, sure),
                        "" if not entry.high95 else f"±{fixed(entry.high95 - entry.useful_kwh, sure)}",
                        *(
                            fixed(entry.useful_kwh / m2, decimals_by_u(entry.u and entry.u / m2, decimals))
                            if m2
                            else ""
                            for m2 in (entry.absorber_m2, entry.ground_m2)
                        ),
                        fixed(entry.operating_h, 0),
                        fixed(entry.utilizability, 2),
                        fixed(entry.critical_w_m2, 0),
                    ]
                )
        title = "Energy received, and its ratio to a flat plate's"
        headings = [*first, "kWh", "Equal absorber", "Equal outline", "Equal footprint", "Beam hours"]
        tables = [TextTable(title, headings, list(received.values()), self.notes, groups=1, words=())]
        if heat:
            headings = [*first, "At °C", "kWh", "At 95 %", "On 1 m² absorber", "On 1 m² ground"]
            headings += ["Hours running", "Usable share", "Critical W/m²"]
            tables.append(TextTable("Useful heat", headings, heat, groups=1, words=(1,) if yearly else ()))
        return tables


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
        f"Weather: {weather.name}; {weather.hours.sum():,.0f} hours. Sky {choices.sky_model}, albedo {albedo:g}. "
        f"The reference plate, and any fixed flat collector, is tilted {tilt:g}° towards the equator."
    )
    if beam_only:
        notes.append("This year has no sky light, which favours flat plates. Leave out --transparency for a fair one.")
    if not weather.has_ambient:
        notes.append("The weather lacks ambient temperatures, so there is no useful heat at set temperatures.")
    setting = Setting(weather, flat_plate(1, tilt, facing_equator(weather.site)), albedo, choices.sky_model)
    return Scenario(setting, subjects, tilt, [head, *map(message, weather.notes), *dict.fromkeys(notes)])


def yields(root: Path | None, choices: YieldChoices) -> Yields:
    return chosen_scenario(root, choices).yields(choices.temperatures_c, choices.by)

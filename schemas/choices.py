"""What a user can choose in a comparison, a yield and a report."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from ..utils.errors import SunrigError, suggest

AREA_BASES = ("gross", "aperture", "absorber", "projected", "footprint")
SET_TEQ = (0.0, 0.02, 0.05)  # K·m²/W
FLOW_TEQ = 0.02
SKIES = {"blue": (850.0, 150.0), "hazy": (440.0, 260.0), "grey": (0.0, 400.0)}  # Beam and diffuse, W/m².
SET_EXCESSES_K = (0, 10, 20, 30, 50, 70)
VERDICT_K = 20  # The fluid's temperature above the air at which collectors are ranked.
SET_TEMPERATURES_C = (30.0, 50.0)


@dataclass(frozen=True, kw_only=True)
class CompareChoices:
    """`filters` maps campaign, collector, site, geometry or origin to names, in which * matches anything.

    `where` does the same for attributes.
    """

    filters: dict[str, list[str]] = field(default_factory=dict)
    where: dict[str, list[str]] = field(default_factory=dict)
    flow: str | None = None
    published: bool = False
    rated: bool = False
    area: str | None = None
    basis: str = "inlet"
    at_flow: str | None = None
    teqs: tuple[float, ...] = SET_TEQ
    baseline: str | None = None

    def __post_init__(self) -> None:
        if not all(-0.1 <= teq <= 0.5 for teq in self.teqs):
            raise SunrigError(
                "Give each teq as a reduced temperature in K·m²/W, from -0.1 to 0.5. For example, 20 K above ambient "
                "at 1000 W/m² is 0.02."
            )
        check_choice("basis", self.basis, ("inlet", "mean"))
        check_choice("area", self.area, AREA_BASES)

    @property
    def only_chooses(self) -> bool:
        """Whether it does nothing but choose among the lab's campaigns."""
        return self == CompareChoices(filters=self.filters, where=self.where)


@dataclass(frozen=True, kw_only=True)
class YieldChoices:
    names: list[str] = field(default_factory=list)  # Collectors or campaigns; none means all.
    labels: list[str] | None = None  # Only these of their results.
    shapes: list[str] = field(default_factory=list)
    weather: Path | None = None
    record: str | None = None
    site: str | None = None
    latitude: float | None = None
    transparency: float | None = None  # Given, it asks for the beam-only year.
    ambient_c: float = 15
    tilt_deg: float | None = None
    albedo: float | None = None
    sky_model: str = "isotropic"
    temperatures_c: tuple[float, ...] = SET_TEMPERATURES_C
    basis: str = "inlet"
    at_flow: str | None = None
    by: str = "year"

    def __post_init__(self) -> None:
        check_choice("basis", self.basis, ("inlet", "mean"))
        check_choice("by", self.by, ("year", "month", "hour"))

    @property
    def needs_lab(self) -> bool:
        """Return whether a lab is needed. Bare shapes in a weather that names no site or campaign need none."""
        if self.names or self.record or self.site or not self.shapes:
            return True
        return self.weather is None and self.latitude is None


@dataclass(frozen=True, kw_only=True)
class ReportChoices:
    campaigns: list[str] = field(default_factory=list)
    output: Path | None = None
    chart_formats: list[str] = field(default_factory=list)
    area: str | None = None
    baseline: str | None = None
    published: bool = False
    rated: bool = False
    weather: Path | None = None

    def __post_init__(self) -> None:
        if set(self.chart_formats) - {"svg", "png", "pdf"}:
            raise SunrigError("--charts must be svg, png or pdf.")


FIGURES = {
    "day": "one test day",
    "runs": "days overlaid",
    "curve": "efficiency curves",
    "curve-mean": "curves on the mean temperature",
    "flow": "efficiency against flow rate",
    "rise": "temperature rise against flow rate",
    "pressure": "pressure drop against flow rate",
    "daily": "daily efficiency",
    "effects": "effects of the factors",
    "loss": "U_L through the day",
    "around": "irradiance around the absorber",
    "energy": "cumulative energy by shape",
    "tables": "tables for Word and LaTeX",
    "methods": "methods.md",
}
FIGURE_FORMATS = ("pdf", "svg", "png")


@dataclass(frozen=True, kw_only=True)
class FigureChoices:
    names: list[str]  # Studies or campaigns; none means all.
    output: Path | None
    kinds: list[str]
    days: list[date]
    columns: list[int]  # Of a journal's page. With none, each figure takes the width that suits it.
    formats: list[str]


def figure_choices(
    names: list[str], output: Path | None, only: list[str], days: list[str], columns: list[str], formats: list[str]
) -> FigureChoices:
    """Check what a user typed. Each text may hold several values, separated by commas."""

    def values(texts: list[str], option: str, known: Collection[str] = ()) -> list[str]:
        given = list(dict.fromkeys(part.strip().lower() for text in texts for part in text.split(",")))
        for value in given if known else ():
            check_choice(option, value, known)
        return given

    dates = []
    for text in values(days, "day"):
        try:
            dates.append(date.fromisoformat(text))
        except ValueError:
            raise SunrigError(f'day: "{text}" is not a day. Write it as 2024-06-14.') from None
    return FigureChoices(
        names=names,
        output=output,
        kinds=values(only, "only", FIGURES) or [kind for kind in FIGURES if kind != "curve-mean"],
        days=dates,
        columns=[int(value) for value in values(columns, "columns", ("1", "2"))],
        formats=values(formats, "format", FIGURE_FORMATS) or list(FIGURE_FORMATS),
    )


def check_choice(name: str, chosen: str | None, known: Collection[str]) -> None:
    if chosen is not None and chosen not in known:
        raise SunrigError(f'{name}: "{chosen}" is not known. {suggest(chosen, known)}')


def attribute_filters(conditions: Iterable[str]) -> dict[str, list[str]]:
    """Return the values wanted of each attribute, from conditions written NAME=VALUE."""
    wanted: dict[str, list[str]] = {}
    for condition in conditions:
        name, _, value = (part.strip() for part in condition.partition("="))
        if not name or not value:
            raise SunrigError(f'--where needs NAME=VALUE, such as coating=selective, and not "{condition}".')
        wanted.setdefault(name, []).append(value)
    return wanted

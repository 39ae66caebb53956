"""The figures of five papers, recomputed with sunrig's own functions. Only a real check can agree."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...schemas.collectors import Collector, Site
from ...schemas.published import published_results
from ..physics.conversions import plate_loss
from ..physics.heat_transfer import ideal_gas_heat_capacity, tank_loss_ratio
from ..physics.hydraulics import darcy_friction
from ..physics.shapes import Shape, curved, flat_plate
from ..physics.sky import received
from ..physics.sun import cooper_declination_deg
from ..statistics.error_propagation import combined
from ..statistics.roots import root
from .weather import Weather, clear_year


@dataclass(frozen=True)
class Figure:
    """It agrees if the two lie within `within`: half a unit of the last printed digit, unless `why` says more."""

    paper: str
    figure: str
    published: float | str
    recomputed: float | str | None = None
    why: str | None = None
    within: float | None = None
    instead: str | None = None  # The verdict, where the two numbers are no check on each other.

    @property
    def verdict(self) -> str:
        if self.instead:
            return self.instead
        if self.recomputed is None:
            return "cannot be recomputed"
        if isinstance(self.published, str) or isinstance(self.recomputed, str):
            return "agrees" if self.published == self.recomputed else "differs"
        decimals = len(f"{self.published:g}".partition(".")[2])
        return "agrees" if abs(self.published - self.recomputed) <= (self.within or 0.5 * 10**-decimals) else "differs"


_NO_DATA = "The paper gives no raw data."


def _printed(collector: str, name: str) -> list[float]:
    return [row.value for row in published_results() if (row.collector, row.name) == (collector, name)]


def _shape(latitude: float = 0, **description: object) -> Shape:
    shape = curved(Collector.model_validate(description), None, 180, latitude)
    assert shape is not None
    return shape


def _kwh(shape: Shape, weather: Weather, days: tuple[int, int] = (1, 365)) -> float:
    power = received(shape, weather.sun, weather.sky, 0, "isotropic", weather.day_of_year).total
    within = (days[0] <= weather.day_of_year) & (weather.day_of_year <= days[1])
    return float(power @ np.where(within, weather.hours, 0) / 1000)


def _sphere_one() -> Iterator[Figure]:
    paper = "sphere-1"
    sphere = _shape(geometry="sphere", diameter_m=1.05)
    hot = np.array([60.0])
    (top,), (slope,), (zero,), (loss,) = (
        _printed("Madrid sphere", name) for name in ("fr_ta", "fr_ul", "teq_zero", "u_l")
    )
    (tank_top,), (tank_zero,) = (_printed("Madrid sphere with tank", name) for name in ("fr_ta", "teq_zero"))
    (plate_loss_w_m2_k,) = _printed("Madrid flat plate", "u_l")
    yield Figure(paper, "Efficiency line", f"{top} − {slope}·Teq", why=_NO_DATA)
    yield Figure(paper, "Teq of zero efficiency", zero, root(lambda teq: top - slope * teq, 0, 1))
    yield Figure(
        paper,
        "Efficiency at Teq 0.050, at least",
        0.40,
        top - slope * 0.05,
        "The paper's own efficiency line gives less.",
        0.005,
    )
    yield Figure(
        paper,
        "Compact system's efficiency at Teq 0.050",
        0.30,
        tank_top * (1 - 0.05 / tank_zero),
        within=0.005,
    )
    yield Figure(paper, "Flat plate's U_L above the sphere's, %", 47.4, 100 * (plate_loss_w_m2_k / loss - 1))
    yield Figure(
        paper,
        "Sphere's U_L below the plate's, %",
        50,
        100 * (1 - loss / plate_loss_w_m2_k),
        "The paper divides by the smaller of the two.",
    )
    yield Figure(
        paper,
        "U_L, W/(m² K), against the line's slope",
        loss,
        slope,
        "The slope is F_R·U_L, and F_R is below 1, so on the same area U_L is at least this large.",
    )
    yield Figure(
        paper,
        "Loss ratio, cover as hot as plate (eq. 12)",
        0.5,
        float(tank_loss_ratio(hot, hot, hot - 50)[0]),
        within=1e-9,
    )
    yield Figure(
        paper,
        "Area of the 1.05 m sphere, m² (both papers)",
        4.02,
        sphere.surface_m2,
        f"The recomputed value is the sphere's surface. Its projected area is {sphere.projected_m2:.3f} m².",
    )
    yield Figure(
        paper,
        "Third term of eq. 17",
        "cos γ",
        "cos ω",
        "The hour angle belongs there, as in eq. 2 of part II.",
    )
    yield Figure(paper, "U_L in eq. 22", "1/R1 + R2 + R3", "1/R1 + 1/(R2 + R3)", "R2 and R3 are resistances in series.")
    yield Figure(paper, "Temperature in eq. 27", "plate", "cover", "It is the cover that radiates to the sky.")
    yield Figure(paper, "Teq in eq. 19", "(Tout − Tin)/I", "(Tin − Tamb)/I", "Its eq. 20 has the definition.")


def _sphere_two() -> Iterator[Figure]:
    paper, days = "sphere-2", np.array([17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344.0])
    table = np.array([-20.9, -13.0, -2.4, 9.4, 18.8, 23.1, 21.2, 13.5, 2.2, -9.6, -18.9, -23.0])
    (sphere,), (plates,) = (_printed(name, "yearly_kwh") for name in ("Madrid sphere", "Madrid flat plate"))
    declinations = cooper_declination_deg(days)
    worst = int(np.argmax(np.abs(declinations - table)))
    yield Figure(
        paper,
        "Declinations of table 1, the worst month, °",
        float(table[worst]),
        float(declinations[worst]),
        "Within 0.06° in all twelve months.",
        0.06,
    )
    yield Figure(
        paper,
        "Sphere over two plates",
        2.09,
        sphere / plates,
        "This is the quotient of the paper's own two energies.",
    )
    yield Figure(
        paper,
        "Sphere over the covered plate",
        7.75,
        sphere / 1021.7,
        "The quotient of its own two energies is smaller.",
    )
    yield Figure(paper, "Area of two plates, m²", 3.997, 2 * 1.940 * 1.025, "Two plates of 1.940 m by 1.025 m.")
    madrid = clear_year(Site(latitude=40.41, longitude=-3.7), 15, 0.75)
    ball = _shape(geometry="sphere", diameter_m=1.05)
    share = _kwh(ball, madrid) / _kwh(flat_plate(ball.surface_m2, 45, 180), madrid)
    why = (
        f"Eq. 13 needs Δt_b, which is never given. The figure means {sphere / 4.02:,.0f} kWh on each m², twice the "
        "plate's. But a sphere intercepts beam irradiance on only a quarter of its surface area. In a cloudless year "
        f"it receives {share:.2f} of what a plate of equal area receives."
    )
    yield Figure(paper, "Sphere's energy in a year, kWh", sphere, why=why)


def _cone() -> Iterator[Figure]:
    paper, name = "cone", "Behbahan cone"
    tops, slopes = _printed(name, "fr_ta"), _printed(name, "fr_ul")
    yield Figure(paper, "Uncertainty of the efficiency, %", 6.8, combined(1.6, 6.5, 1.2))
    yield Figure(
        paper,
        "Absorber area, m²",
        1.0,
        _shape(geometry="cone", diameter_m=0.6, height_m=1.07).surface_m2,
        within=0.05,
    )
    for label, values in (
        ("FR(τα)", tops),
        ("FR·UL, W/(m² K)", slopes),
        ("time constants, min", [s / 60 for s in _printed(name, "time_constant")]),
    ):
        yield Figure(paper, f"Table 5: {label}", " / ".join(f"{value:g}" for value in values), why=_NO_DATA)
    flat = [
        top * plate_loss(slope, litres / 60 * 4181) / slope
        for top, slope, litres in zip(tops, slopes, (0.35, 1.4, 2.8), strict=True)
    ]
    why = "F′(τα) should not depend on the flow, so the usual flow correction does not explain the table."
    yield Figure(paper, "F′(τα) behind table 5", "one collector", " / ".join(f"{value:.2f}" for value in flat), why)
    why = "The paper prints the formula 64/Re, and sunrig uses the same one."
    yield Figure(paper, "Friction factor at Re 1,000", "64/Re", darcy_friction(1000), why, instead="no check")
    yield Figure(
        paper,
        "Friction factor at Re 10,000",
        0.0079,
        darcy_friction(10_000),
        "0.079/Re^¼ is Fanning's factor. Eq. 7 needs Darcy's, 0.316/Re^¼.",
    )
    yield Figure(paper, "Best efficiency", *_printed(name, "peak_efficiency"), why=_NO_DATA)
    yield Figure(paper, "Highest outlet temperature, °C", *_printed(name, "t_out_peak"), why=_NO_DATA)


def _hemisphere() -> Iterator[Figure]:
    paper = "hemisphere"
    yield Figure(
        paper,
        "Surface that its radius of 0.39 m implies, m²",
        "none",
        _shape(geometry="hemisphere", diameter_m=0.78).surface_m2,
        "The paper prints only the radius. This is 2πr², which sunrig takes as its area.",
        instead="not in the paper",
    )
    why = f'This assumes that "15" in table 3 means 1.5. With 15, the result is {combined(0.5, 15, 1.1):.0f} %.'
    yield Figure(paper, "Uncertainty of the efficiency, %", 6, combined(0.5, 1.5, 1.1), why)
    yield Figure(
        paper,
        "Flow rates, kg/s",
        "0.108, 0.166, 0.055",
        "0.0108, 0.0166, 0.005",
        "The printed values are outside the paper's own range of 0.005 to 0.0166 kg/s.",
    )
    yield Figure(paper, "Best efficiency", *_printed("Behbahan hemisphere", "peak_efficiency"), why=_NO_DATA)


def _jelgava() -> Iterator[Figure]:
    paper, year = "jelgava", clear_year(Site(latitude=57, longitude=23.7), 10, 0.75)
    yield Figure(
        paper,
        "Heat capacity of air, J/(kg K) (eq. 2)",
        1005,
        ideal_gas_heat_capacity(5, 0.028965),
        "The table value that the paper says it matches.",
    )
    yield Figure(paper, "Sun's greatest height at 57° N, °", 56, math.floor(year.sun.elevation_deg.max() * 100) / 100)
    level, tilted, midsummer = flat_plate(1, 0, 180), flat_plate(1, 40, 180), (172, 172)
    dome = _shape(geometry="hemisphere", diameter_m=1.12)
    cylinder = _shape(57, geometry="cylinder", diameter_m=0.59, length_m=1.3, axis="polar")
    for name, shape, yearly, summer in (("Dome", dome, 1.5, 1.43), ("Cylinder", cylinder, 1.9, 1.74)):
        per_m2 = _kwh(shape, year) / shape.projected_m2
        why = (
            "The paper gives neither tilt nor transparency. A level plate and 0.75 were chosen because they match. "
            f"Against a plate tilted 40°: {per_m2 / _kwh(tilted, year):.2f}."
        )
        matched = per_m2 / _kwh(level, year)
        yield Figure(paper, f"{name} over a flat plate, year", yearly, matched, why, instead="chosen to match")
        midsummer_ratio = _kwh(shape, year, midsummer) / shape.projected_m2 / _kwh(level, year, midsummer)
        why = "With the tilt and transparency that match the year."
        yield Figure(paper, f"{name} over a flat plate, midsummer", summer, midsummer_ratio, why)
        (slope,), (r2,) = (_printed(f"Jelgava {name.lower()}", key) for key in ("effectiveness", "r2"))
        yield Figure(paper, f"{name}'s effectiveness (R² {r2})", slope, why=_NO_DATA)


def paper_figures() -> list[Figure]:
    return [*_sphere_one(), *_sphere_two(), *_cone(), *_hemisphere(), *_jelgava()]

"""Settings in lab.toml: sites and collectors."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from .attributes import Attributes
from .base import BACKSLASH, FROM_FILE, BadKey, NotNegative, Positive, Settings, Share, Zone
from .instruments import Accuracy, declared_instruments

AreaBasis = Literal["gross", "aperture", "absorber", "projected", "footprint"]
Geometry = Literal[
    "flat_plate", "evacuated_tube", "sphere", "hemisphere", "cone", "cylinder", "trough", "fresnel", "dish", "other"
]
Tracking = Literal["north_south", "east_west", "two_axis"]
CONCENTRATORS = ("trough", "fresnel", "dish")
FLAT = ("flat_plate", "evacuated_tube", *CONCENTRATORS, "other")
Count = Annotated[int, Field(ge=1, le=100)]


def _with_slashes(path: str) -> str:
    if not path.isprintable():
        raise ValueError(BACKSLASH)
    return path.replace("\\", "/")


class Site(Settings):
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    elevation_m: Annotated[float, Field(ge=-500, le=7000)] | None = None
    timezone: Zone | None = None
    weather: Annotated[str, Field(min_length=1), AfterValidator(_with_slashes)] | None = None
    uncertainty: dict[str, Accuracy] = {}
    attributes: Attributes = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        declared_instruments(self.uncertainty)
        if (self.latitude is None) != (self.longitude is None):
            key = "latitude" if self.latitude is None else "longitude"
            raise BadKey(key, "missing. Give both latitude and longitude (east is positive), or neither.")
        return self


class Rating(Settings):
    """Certified parameters, losses positive: ISO 9806 (eta0b or eta0, a1…) or SRCC (fr_ta, fr_ul)."""

    area: Literal["gross", "aperture", "absorber"] = "gross"
    eta0b: Share | None = None
    eta0: Share | None = None
    kd: NotNegative | None = None
    a1: NotNegative | None = None
    a2: NotNegative = 0
    a5: NotNegative = 0
    b0: float | None = None
    iam: list[tuple[float, float]] | None = None
    iam_transversal: list[tuple[float, float]] | None = None
    iam_longitudinal: list[tuple[float, float]] | None = None
    fr_ta: Share | None = None
    fr_ul: NotNegative | None = None
    mass_flow_kg_s: Positive | None = None
    heat_capacity_j_kg_k: Positive | None = None
    source: str | None = None

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        mean_basis = self.a1 is not None and (self.eta0b or self.eta0)
        if not mean_basis and (self.fr_ta is None or self.fr_ul is None):
            raise ValueError("give eta0b (or eta0) with a1, or fr_ta with fr_ul.")
        for key in ("iam", "iam_transversal", "iam_longitudinal"):
            table = getattr(self, key)
            angles = [angle for angle, _ in table or []]
            if table is not None and (not angles or angles != sorted(set(angles))):
                raise BadKey(key, "give [angle, modifier] pairs with rising angles.")
            # sunrig 0.1 stored any `iam`, and its warehouses must open.
            is_checked = key != "iam" or info.context == FROM_FILE
            if is_checked and not all(0 <= angle <= 90 and 0 <= value <= 5 for angle, value in table or []):
                raise BadKey(key, "give angles from 0 to 90, and modifiers such as 0.97, not per cent.")
        return self

    @property
    def has_modifier(self) -> bool:
        return self.b0 is not None or bool(self.iam or self.iam_transversal or self.iam_longitudinal)


class Facet(Settings):
    area_m2: Positive
    tilt_deg: Annotated[float, Field(ge=0, le=180)]
    azimuth_deg: Annotated[float, Field(ge=0, le=360)]


class Construction(Settings):
    """What the heat-loss analysis needs. Each result appears once its own keys are given."""

    tau_alpha: Share | None = None
    plate_emissivity: Share | None = None
    cover_emissivity: Share | None = None
    insulation_m: Positive | None = None
    insulation_w_m_k: Positive | None = None
    heat_removal_factor: Share | None = None
    loss_coefficient_w_m2_k: Positive | None = None
    tube_spacing_m: Positive | None = None
    tube_diameter_m: Positive | None = None
    tube_film_w_m2_k: Positive | None = None
    plate_thickness_m: Positive | None = None
    plate_w_m_k: Positive | None = None
    bond_w_m_k: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tube_spacing_m and self.tube_diameter_m and self.tube_spacing_m < self.tube_diameter_m:
            raise BadKey("tube_spacing_m", "is less than the tube's diameter. Measure from centre to centre.")
        return self


class Pipe(Settings):
    length_m: Positive
    diameter_m: Positive
    minor_loss: NotNegative = 0
    parallel: Annotated[int, Field(ge=1)] = 1


class Collector(Settings):
    geometry: Geometry
    gross_area_m2: Positive | None = None
    aperture_area_m2: Positive | None = None
    absorber_area_m2: Positive | None = None
    diameter_m: Positive | None = None
    height_m: Positive | None = None
    length_m: Positive | None = None
    axis: Literal["polar", "vertical", "horizontal"] | None = None
    sectors: Count | None = None
    bands: Count | None = None
    facets: Annotated[list[Facet], Field(min_length=1)] | None = None
    glazed: bool = True
    mass_kg: Positive | None = None
    fluid_content_l: NotNegative | None = None
    rating: Rating | None = None
    construction: Construction = Field(default_factory=lambda: Construction())
    pipe: Pipe | None = None
    attributes: Attributes = {}

    @model_validator(mode="before")
    @classmethod
    def _rated_on_aperture(cls, given: Any) -> Any:
        """Put a concentrator's rating on its aperture area by default, as its tests are."""
        is_concentrator = isinstance(given, dict) and given.get("geometry") in CONCENTRATORS
        if is_concentrator and given.get("aperture_area_m2") and isinstance(given.get("rating"), dict):
            return given | {"rating": {"area": "aperture"} | given["rating"]}
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        rating = self.rating
        if rating and rating.eta0b and rating.kd is None and not rating.has_modifier and not self.concentrates:
            raise BadKey("rating.kd", "missing. eta0b needs the data sheet's Kd, or a modifier to derive it from.")
        if self.concentrates and self.facets:
            raise BadKey("facets", "a concentrator uses only the beam irradiance on its aperture. Leave them out.")
        return self

    @property
    def concentrates(self) -> bool:
        """Return whether it uses the beam alone."""
        return self.geometry in CONCENTRATORS

    @property
    def flat(self) -> bool:
        """Return whether one plane describes the light that it takes."""
        return self.geometry in FLAT and self.facets is None

    @property
    def layout(self) -> tuple[int, int] | None:
        """Return sectors and bands of a survey. The defaults are those of the Behbahan cone and hemisphere."""
        if self.sectors or self.bands:
            return self.sectors or 1, self.bands or 1
        return {"cone": (8, 10), "hemisphere": (12, 1)}.get(self.geometry)

    @property
    def facet_count(self) -> int | None:
        if self.facets:
            return len(self.facets)
        return self.layout[0] * self.layout[1] if self.layout else None


def _as_urls(given: Any) -> Any:
    urls = [given] if isinstance(given, str) else given
    if not isinstance(urls, list) or not all(isinstance(url, str) and re.search(r"://|\$\{", url) for url in urls):
        raise ValueError('give a list of Apprise URLs, such as ["mailtos://user:${PASSWORD}@example.org"].')
    return urls


class Alerts(Settings):
    to: Annotated[list[str], BeforeValidator(_as_urls)] = []


class LabFile(Settings):
    sites: dict[str, Site] = {}
    collectors: dict[str, Collector] = {}
    alerts: Alerts = Field(default_factory=lambda: Alerts())

"""What a campaign's settings imply: its areas, its shape, and how its incident power is found."""

from dataclasses import dataclass
from functools import cached_property

from ..schemas.campaigns import Campaign
from ..schemas.channels import STOPPED_KG_S_M2
from ..schemas.collectors import Collector, Site
from ..schemas.fluids import Fluid
from ..schemas.instruments import Instrument
from ..schemas.priors import PER_AREA, Prior, usual_priors, weighed_heat_capacity
from ..schemas.sources import bounds
from ..utils.errors import SunrigError
from .physics.aperture import Aperture
from .physics.shapes import Shape, curved, plane, surface_m2, survey_areas_m2
from .typical_instruments import assumed_instruments

# The channels that give a concentrator's beam, the best first.
BEAM_FROM: tuple[tuple[str, ...], ...] = (
    ("irradiance_beam",),
    ("dni",),
    ("irradiance", "irradiance_diffuse"),
    ("ghi", "dhi"),
)


@dataclass(frozen=True)
class Rig:
    campaign: Campaign
    areas_m2: dict[str, float]
    area_basis: str | None
    incident: str | None  # plane, absorber_mean, facets, modelled, or a concentrator's beam
    shape: Shape | None
    aperture: Aperture | None  # Of a flat collector whose mounting is known.

    @property
    def concentrates(self) -> bool:
        return self.campaign.collector.concentrates

    @property
    def modifier_tables(self) -> tuple[str, ...]:
        """Return the modifier's tables that are fitted where the data reach, the chief one first."""
        collector, wanted = self.campaign.collector, self.campaign.config.modifier
        if wanted == "b0" or not collector.flat or self.campaign.tracking == "two_axis":
            return ()
        knows_axes = self.aperture is not None and self.campaign.site.latitude is not None
        sun_crosses = collector.geometry == "fresnel" or (
            collector.geometry == "evacuated_tube" and not self.campaign.tracking
        )
        if sun_crosses and knows_axes:
            return "kt", "kl"
        if collector.geometry == "trough":
            return ("kl",)
        return ("k",) if wanted or collector.geometry == "evacuated_tube" else ()

    @property
    def has_two_angles(self) -> bool:
        rating = self.campaign.collector.rating
        return "kl" in self.modifier_tables or bool(rating and (rating.iam_transversal or rating.iam_longitudinal))

    @property
    def area_m2(self) -> float | None:
        return self.areas_m2[self.area_basis] if self.area_basis else None

    @property
    def stopped_kg_s(self) -> float:
        return STOPPED_KG_S_M2 * (self.area_m2 or 1)

    @property
    def power_follows_area(self) -> bool:
        """Tell whether incident power is an irradiance times the reference area, and not the shape's own."""
        return self.incident in ("plane", None) or self.campaign.collector.flat

    @property
    def splits_irradiance(self) -> bool:
        """Tell whether beam and diffuse light on the collector are known apart."""
        from_dni = self.has("dni") and (self.has("incidence_angle") or self.aperture is not None)
        return self.incident == "modelled" or (
            self.incident == "plane" and (from_dni or self.has("irradiance_beam", "irradiance_diffuse"))
        )

    @property
    def absorber_share(self) -> float:
        """Return the innermost declared area over the reference area."""
        areas = declared_areas(self.campaign.collector)
        inner_m2 = (self.concentrates and areas.get("aperture")) or next(reversed(areas.values()), None)
        return inner_m2 / self.area_m2 if inner_m2 and self.area_m2 else 1

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """Return the priors on the reference area.

        The usual ones are for the absorber's, so that naming another changes no result.
        """
        scaled = (*PER_AREA, "eta0", "a6") if self.power_follows_area else PER_AREA
        priors = usual_priors(self.campaign.collector)
        priors |= {name: prior.times(self.absorber_share) for name, prior in priors.items() if name in scaled}
        if (self.campaign.collector.mass_kg, self.campaign.collector.fluid_content_l) != (None, None) and self.area_m2:
            priors["a5"] = weighed_heat_capacity(
                self.campaign.collector, _fluid_j_l_k(self.campaign.config.fluid), self.area_m2, priors["a5"]
            )
        return priors | {name.replace("eta0b", "eta0"): prior for name, prior in self.campaign.config.priors.items()}

    @property
    def states_heat_capacity(self) -> bool:
        """Tell whether the settings rule out a collector that is much heavier than assumed."""
        collector = self.campaign.collector
        return "a5" in self.campaign.config.priors or None not in (collector.mass_kg, collector.fluid_content_l)

    @cached_property
    def instruments(self) -> list[Instrument]:
        """Return the declared instruments, and a typical one for each that is not declared."""
        on_plane = ("irradiance",) if self.has("irradiance") else ("irradiance_beam", "irradiance_diffuse")
        used = {"beam": self.beam_channels, "facets": ("facets",), "modelled": ("ghi", "dni", "dhi"), None: ()}
        irradiance_channels = tuple(filter(self.has, used.get(self.incident, on_plane)))
        return [*self.campaign.instruments, *assumed_instruments(self.campaign, irradiance_channels)]

    @property
    def beam_channels(self) -> tuple[str, ...]:
        return next((channels for channels in BEAM_FROM if all(map(self.has, channels))), ())

    @property
    def peak_channel(self) -> str:
        """Return the thermometer whose highest reading counts as the outlet's peak."""
        return "t_tank" if self.campaign.config.heats_tank and not self.has("t_out") else "t_out"

    def has(self, *channels: str) -> bool:
        return any(name in self.campaign.config.channels for name in channels)


def _fluid_j_l_k(fluid: Fluid) -> float:
    """Return the heat capacity of a litre near 40 °C."""
    tables = (getattr(fluid, name) or fluid.known()[0][name] for name in ("density_kg_m3", "heat_capacity_j_kg_k"))
    density, capacity = (min(table, key=lambda entry: abs(entry[0] - 40))[1] for table in tables)
    return density * capacity / 1000


def facing_equator(site: Site) -> float:
    return 0.0 if (site.latitude or 0) < 0 else 180.0


def declared_areas(collector: Collector) -> dict[str, float]:
    """Return the gross, aperture and absorber area where known, in that order. A shape's surface is its absorber."""
    areas = {
        "gross": collector.gross_area_m2,
        "aperture": collector.aperture_area_m2,
        "absorber": collector.absorber_area_m2 or surface_m2(collector),
    }
    return {basis: area for basis, area in areas.items() if area}


def aperture_of(collector: Collector, tilt_deg: float, azimuth_deg: float, tracking: str | None) -> Aperture:
    return Aperture(tilt_deg, azimuth_deg, tracking, collector.axis == "horizontal", collector.geometry == "fresnel")


def rig_of(campaign: Campaign) -> Rig:
    """Derive a campaign's rig.

    Raise SunrigError where the settings ask for more than the collector's description gives.
    """
    config, collector, site = campaign.config, campaign.collector, campaign.site
    azimuth = facing_equator(site) if config.azimuth_deg is None else config.azimuth_deg
    areas = declared_areas(collector)
    basis = config.area or next(iter(areas), None)
    shape = aperture = None
    if not collector.flat:
        shape = curved(collector, config.tilt_deg, azimuth, site.latitude)
    elif config.tilt_deg is not None or campaign.tracking:
        aperture = aperture_of(collector, config.tilt_deg or 0, azimuth, campaign.tracking)
        # A plate's outline is its largest declared area, whichever area the campaign refers to.
        shape = plane(next(iter(areas.values())), aperture) if areas else None
    if collector.concentrates and "aperture" in areas:
        basis = config.area or "aperture"
    if shape:
        outlines = {"projected": shape.projected_m2, "footprint": shape.footprint_m2}
        areas |= {name: area for name, area in outlines.items() if area > 0}
    _check(campaign, areas, basis)
    if aperture and basis:
        shape = plane(areas[basis], aperture)
    return Rig(campaign, areas, basis, _incident(campaign), shape, aperture)


def _incident(campaign: Campaign) -> str | None:
    channels, stated = campaign.config.channels, campaign.config.incident
    if campaign.collector.concentrates:
        return "beam" if any(set(needed) <= channels for needed in BEAM_FROM) else None
    if stated:
        return "plane" if stated == "absorber_mean" and campaign.collector.flat else stated
    if "facets" in channels:
        return "facets"
    if "irradiance" in channels or {"irradiance_beam", "irradiance_diffuse"} <= channels:
        return "plane"
    return "modelled" if "ghi" in channels or {"dni", "dhi"} <= channels else None


def _check(campaign: Campaign, areas: dict[str, float], basis: str | None) -> None:
    collector, where = campaign.collector, campaign.place_of
    entry = f"[collectors.{campaign.config.collector}] in lab.toml"
    if basis and basis not in areas:
        key = "its dimensions" if basis in ("projected", "footprint") else f"{basis}_area_m2"
        raise SunrigError(f"{where('area')}: the {basis} area is not known. Add {key} to {entry}, or choose another.")
    if campaign.config.incident == "absorber_mean" and not collector.flat and "absorber" not in areas:
        raise SunrigError(f"{where('incident')}: the absorber's area is not known. Add its dimensions to {entry}.")
    if campaign.config.takes_reported and "reported_gain" not in campaign.config.channels and not basis:
        raise SunrigError(
            f"{where('reported_efficiency')}: an efficiency needs a reference area. Add that area to {entry}."
        )
    if campaign.config.tracking and not collector.flat:
        raise SunrigError(f"{where('tracking')}: only a collector with one plane can track. Leave it out.")
    if collector.concentrates and campaign.config.incident:
        raise SunrigError(
            f"{where('incident')}: a concentrator always uses the beam irradiance on its aperture. Leave it out."
        )
    for number, source in enumerate(campaign.config.sources, 1):
        for name, given in source.channels.items():
            if given.is_per_area and campaign.flow_area is None:
                raise SunrigError(
                    f"{where(f'sources[{number}].channels.{name}.unit')}: a flow per m² needs the campaign's gross, "
                    f"aperture or absorber area. Add that area to {entry}, and name it with the setting area."
                )
        for name, value in source.constants.items():
            if value > bounds(name, source.channels[name], campaign.hottest_c)[1]:
                place, given = f"sources[{number}].channels.{name}.value", source.channels[name]
                raise SunrigError(f"{where(place)}: {given.value:g} {given.unit} is impossible. Check value and unit.")
    facets_known = collector.facet_count and (collector.flat or survey_areas_m2(collector) is not None)
    if "facets" in campaign.config.channels and not facets_known:
        raise SunrigError(
            f"{where('channels.facets')}: the facets' areas are not known. Give {entry} its dimensions with "
            "sectors and bands, or a table of facets."
        )

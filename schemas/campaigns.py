"""Settings in campaign.toml: one collector at one site."""

import hashlib
import math
import tomllib
from dataclasses import replace
from functools import cache, cached_property
from importlib.resources import files
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..utils.errors import suggest
from ..utils.zones import in_zone
from .attributes import AttributeOrigin, Attributes, AttributeValue
from .base import BadKey, LastMoment, Moment, NotNegative, Positive, Settings, duration_s
from .channels import FLOW_CHANNELS, OUTLET_CHANNELS, REPORTED, USUAL_HOTTEST_C
from .collectors import AreaBasis, Collector, Site, Tracking
from .fluids import Fluid
from .instruments import Accuracy, Instrument, declared_instruments, instrument
from .methods import DEFAULT_METHOD, METHODS, MethodFacts
from .priors import NAMES as PRIOR_NAMES
from .priors import POSITIVE, Prior
from .sources import Area, Context, Source
from .studies import StudyPart, column_setting, study_folder
from .tables.shared import Origins


@cache
def profiles() -> dict[str, dict[str, float]]:
    return tomllib.loads((files("sunrig.data") / "limits.toml").read_text(encoding="utf-8"))


class Limits(Settings):
    """A profile of data/limits.toml with the campaign's overrides. None means that there is no limit."""

    profile: str
    irradiance_min_w_m2: NotNegative
    irradiance_band_w_m2: NotNegative | None = None
    diffuse_share_max: NotNegative | None = None
    wind_min_m_s: NotNegative | None = None
    wind_max_m_s: NotNegative | None = None
    incidence_max_deg: NotNegative | None = None
    ambient_band_k: NotNegative | None = None
    flow_band: NotNegative | None = None
    flow_band_l_min: NotNegative | None = None
    inlet_band: NotNegative | None = None
    inlet_band_k: NotNegative | None = None
    before_min: Annotated[float, Field(ge=0, le=240)]
    period_min: Annotated[float, Field(gt=0, le=240)]
    inlet_levels: Annotated[int, Field(ge=1, le=20)]
    points_per_level: Annotated[int, Field(ge=1)]
    near_ambient_k: NotNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _over_profile(cls, given: Any) -> Any:
        given = {"profile": given} if isinstance(given, str) else given
        if not isinstance(given, dict):
            return given
        name = str(given.get("profile", "ashrae93"))
        if name not in profiles():
            raise ValueError(f'"{name}" is not a profile. {suggest(name, profiles())}')
        lifted = {key: None for key, value in given.items() if value is False}
        return {**profiles()[name], **given, **lifted, "profile": name}


class Span(Settings):
    start: Moment
    end: LastMoment

    @model_validator(mode="after")
    def _check(self) -> Self:
        if in_zone(self.end, "UTC") < in_zone(self.start, "UTC"):
            raise BadKey("end", "is before start. Swap the two.")
        return self

    def microseconds(self, zone: str) -> tuple[int, int]:
        start, end = (round(in_zone(moment, zone).timestamp() * 1e6) for moment in (self.start, self.end))
        return start, end


class Exclusion(Span):
    reason: Annotated[str, Field(min_length=1)]


def _known_method(given: Any) -> Any:
    if given is not None and str(given) not in METHODS:
        raise ValueError(f'"{given}" is not known. {suggest(str(given), METHODS)}')
    return given


# Each way to find the incident light needs one of these channels.
_INCIDENT_NEEDS = {
    "plane": {"irradiance", "irradiance_beam"},
    "absorber_mean": {"irradiance"},
    "facets": {"facets"},
    "modelled": {"ghi", "dni"},
}


class CampaignFile(Settings):
    site: str
    collector: str
    fluid: Fluid
    sources: Annotated[list[Source], Field(min_length=1)]
    method: Annotated[str | None, BeforeValidator(_known_method)] = None
    limits: Limits = Field(default_factory=lambda: Limits.model_validate("ashrae93"))
    area: AreaBasis | None = None
    tilt_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    albedo: Annotated[float, Field(ge=0, le=1)] | None = None
    sky_model: Literal["isotropic", "perez"] = "isotropic"
    incident: Literal["plane", "absorber_mean", "facets", "modelled"] | None = None
    uncertainty: dict[str, Accuracy] = {}
    flow_meter: Literal["inlet", "outlet"] = "inlet"
    duct_area_m2: Positive | None = None
    secondary_fluid: Fluid = Field(default_factory=lambda: Fluid(name="water"))
    averaging_min: Annotated[int, Field(ge=1, le=60)] = 10
    exclude: list[Exclusion] = []
    simulated: bool = False
    silence: str | None = None
    windows: list[Span] = []
    pool_flows: bool = False
    tank_kg: Positive | None = None
    priors: dict[str, Prior] = {}
    tracking: Tracking | None = None
    modifier: Literal["b0", "table"] | None = None
    attributes: Attributes = {}

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if self.windows and not METHODS[self.method or DEFAULT_METHOD].takes_windows:
            raise BadKey(
                "windows",
                f'give test points, which the method "{self.method}" does not use. Set method = "steady_state".',
            )
        for earlier, later in pairwise(sorted(self.windows, key=lambda window: window.microseconds("UTC"))):
            if in_zone(later.start, "UTC") < in_zone(earlier.end, "UTC"):
                raise BadKey(
                    "windows", f"the windows that start at {earlier.start} and {later.start} overlap. Shorten one."
                )
        if self.tank_kg and "t_tank" not in self.channels:
            raise BadKey("tank_kg", "needs the channel t_tank. Add it to a source.")
        if self.tracking in ("east_west", "two_axis") and self.tilt_deg:
            raise BadKey("tilt_deg", f'has no meaning with tracking = "{self.tracking}". Leave it out.')
        if self.tracking in ("north_south", "east_west") and 45 < (self.azimuth_deg or 0) % 180 < 135:
            raise BadKey(
                "azimuth_deg",
                f'is the direction that the aperture faces, so this value would turn the axis of "{self.tracking}" '
                "the other way. Leave it out if the axis has the named direction. Give 170 or 190 for an axis that is "
                "turned by 10°.",
            )
        for name, prior in self.priors.items():
            if name not in PRIOR_NAMES:
                raise BadKey(f"priors.{name}", f"unknown key. {suggest(name, PRIOR_NAMES)}")
            if name in POSITIVE and prior.value <= 0:
                raise BadKey(f"priors.{name}", "must be above zero.")
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.silence is not None and not duration_s(self.silence):
            raise BadKey("silence", 'give a length of time, such as "45m", "6h" or "3d".')
        declared_instruments(self.uncertainty)
        if "air_speed" in self.channels and self.duct_area_m2 is None:
            raise BadKey(
                "duct_area_m2",
                "missing. sunrig needs the duct's cross-section to calculate the flow rate from air_speed.",
            )
        for number, source in enumerate(self.sources, 1):
            for name, given in source.channels.items():
                fluid = self.secondary_fluid if name.endswith("_secondary") else self.fluid
                if given.declared and given.declared.gas_volume and fluid.name.casefold() != "air":
                    raise BadKey(
                        f"sources[{number}].channels.{name}.unit",
                        f'sunrig converts {given.unit} only for the fluid "air". For another gas, use the channel '
                        f'mass_flow with unit = "kg/s", and set scale to the kg/s that 1 {given.unit} stands for.',
                    )
        if self.incident and not _INCIDENT_NEEDS[self.incident] & self.channels:
            wanted = " or ".join(sorted(_INCIDENT_NEEDS[self.incident]))
            raise BadKey("incident", f'"{self.incident}" needs the channel {wanted}. Add it to a source.')
        return self

    @cached_property
    def channels(self) -> frozenset[str]:
        return frozenset(name for source in self.sources for name in source.channels)

    @property
    def leading_channels(self) -> tuple[str, ...]:
        if self.heats_tank:
            return ("t_tank",)
        return REPORTED if self.takes_reported else OUTLET_CHANNELS

    @property
    def leading(self) -> list[int]:
        """The sources, counted from 1, whose rows set the campaign's instants: those with the outlet, or the tank."""
        numbered = list(enumerate(self.sources, 1))
        if self.heats_tank:
            return [number for number, source in numbered if "t_tank" in source.channels]
        if self.takes_reported:
            return [number for number, source in numbered if set(source.channels) & set(REPORTED)]
        return [number for number, source in numbered if source.has_outlet] or [1]

    @property
    def needs_time(self) -> bool:
        """Whether rows must have a time. Finished points need none, unless a setting refers to their times."""
        inputs = [given for source in self.sources for given in source.channels.values()]
        refers_to_times = bool(self.exclude) or any(
            given.calibrations or given.counter or given.hold for given in inputs
        )
        refers_to_times |= any(source.only and not source.only.is_one_day for source in self.sources)
        is_long_table = len({repr(given.where) for given in inputs if given.column}) > 1
        aligns_rows = is_long_table or len(self.leading) < len(self.sources)
        return self.method_facts.timed or self.heats_tank or refers_to_times or aligns_rows

    @property
    def longest_hold_s(self) -> float:
        return max((given.hold_s for source in self.sources for given in source.channels.values()), default=0)

    @property
    def method_facts(self) -> MethodFacts:
        return METHODS[DEFAULT_METHOD if self.windows else self.method or DEFAULT_METHOD]

    @property
    def main_model(self) -> str:
        on_own_light = self.method == "daily" and "ghi" not in self.channels
        return self.method_facts.models[1 if on_own_light else 0].name

    @property
    def has_rise(self) -> bool:
        return len(self.channels & {"t_in", "t_out", "delta_t"}) >= 2

    @property
    def takes_reported(self) -> bool:
        """Whether the gain is the laboratory's own figure, for want of all else."""
        return bool(self.channels & set(REPORTED)) and not (self.has_flow and self.has_rise) and not self.tank_kg

    @property
    def heats_tank(self) -> bool:
        """Whether the gain comes from the tank's rise, for want of a flow and its own."""
        return self.tank_kg is not None and not (self.has_flow and self.has_rise)

    @property
    def has_flow(self) -> bool:
        return any(name in self.channels for name in FLOW_CHANNELS)


_IRRADIANCE_SENSORS = {"ghi", "dni", "dhi", "facets", "irradiance_beam", "irradiance_diffuse"}
# Raise this when a change to the code changes what is derived: warehouses then catch up.
DERIVING_REVISION = 6


class Campaign(Settings):
    """A campaign with its site and collector: all that its results depend on, beside the files."""

    name: str
    config: CampaignFile = Field(alias="test")  # Stored settings have always called it "test".
    site: Site
    collector: Collector
    study: StudyPart | None = None

    @property
    def origin(self) -> Origins:
        return "simulated" if self.config.simulated else "measured"

    @cached_property
    def instruments(self) -> list[Instrument]:
        """The declared instruments. Those of a site or a study have a name, so that they cancel between campaigns."""
        of_site = {
            item.channel: replace(item, name=item.name or f"{item.channel} at {self.config.site}")
            for item in declared_instruments(self.site.uncertainty)
        }
        own = {item.channel: self.shared_in_study(item) for item in declared_instruments(self.config.uncertainty)}
        # Two keys can stand for several sensors. The site's must not stand for sensors that have entries of their own.
        channels = self.config.channels
        if "delta_t" not in channels and own.keys() & {"t_in", "t_out"}:
            of_site.pop("delta_t", None)
        if "irradiance" not in channels and channels & (of_site | own).keys() & _IRRADIANCE_SENSORS:
            of_site.pop("irradiance", None)
        return list((of_site | own).values())

    def shared_in_study(self, given: Instrument) -> Instrument:
        """Name an instrument after the study whose runs at this site share it, unless it has a name of its own."""
        if self.study is None or given.name:
            return given
        measures = {"area": self.config.collector, "heat_capacity": self.config.fluid.label}.get(given.channel)
        quantity = f"{given.channel} of {measures}" if measures else given.channel
        return replace(given, name=f"{quantity} in {self.study.name} at {self.config.site}")

    @property
    def attribute_origins(self) -> dict[str, tuple[AttributeOrigin, AttributeValue]]:
        """Each attribute with where it is set. A run's overrides the campaign's, the collector's and the site's."""
        levels: dict[AttributeOrigin, dict[str, AttributeValue]] = {
            "site": self.site.attributes,
            "collector": self.collector.attributes,
            "campaign": self.config.attributes,
            "run": self.study.attributes if self.study else {},
        }
        return {name: (origin, value) for origin, given in levels.items() for name, value in given.items()}

    @property
    def attributes(self) -> dict[str, AttributeValue]:
        return {name: value for name, (_, value) in self.attribute_origins.items()}

    @property
    def run_values(self) -> list[dict[str, AttributeValue]]:
        """All that each run can be grouped by. A campaign outside a study is one run."""
        shared = {"collector": self.config.collector, "site": self.config.site}
        shared = shared | self.site.attributes | self.collector.attributes | self.config.attributes
        return [shared | run.values for run in self.study.runs] if self.study else [shared]

    @property
    def uncertainty(self) -> dict[str, Accuracy]:
        return self.site.uncertainty | self.config.uncertainty

    def assumed(self, name: str, default: float) -> float:
        """Return the standard uncertainty of an assumption, as a share."""
        return instrument(name, self.uncertainty[name]).relative if name in self.uncertainty else default

    @property
    def zone(self) -> str:
        """The zone of the local day."""
        return self.site.timezone or self.config.sources[self.config.leading[0] - 1].time.zone or "UTC"

    @property
    def names(self) -> tuple[str, ...]:
        """The names that stand for it: its own, and its study's."""
        return (self.name, self.study.name) if self.study else (self.name,)

    @property
    def folder(self) -> str:
        """The folder that its patterns start from, as a path within the lab."""
        return study_folder(self.study.name) if self.study else f"campaigns/{self.name}"

    @property
    def settings_path(self) -> str:
        return f"{self.folder}/{'study' if self.study else 'campaign'}.toml"

    def place_of(self, key: str) -> str:
        """Return the file and the place in it where a setting is given, as the start of a message."""
        if self.study and (column := column_setting(self.study.settings, key)):
            return f'{self.study.table}: row {self.study.runs[0].row}, column "{column}"'
        return f"{self.settings_path}: {key}"

    def fingerprint(self) -> str:
        """Return a digest that changes whenever a derived number could."""
        idle = {
            "config": {"silence", "attributes"},
            "site": {"weather", "attributes"},
            "collector": {"attributes"},
            "study": StudyPart.model_fields.keys() - {"name"},
        }
        return _digest(DERIVING_REVISION, self.model_dump_json(exclude_none=True, exclude=idle))

    @property
    def tracking(self) -> Tracking | None:
        return self.config.tracking or ("two_axis" if self.collector.geometry == "dish" else None)

    @property
    def lacks_tube_angles(self) -> bool:
        """Whether tubes are logged through the day with no known angles. Finished points face the sun."""
        is_placed = (self.config.tilt_deg is not None or self.tracking) and self.site.latitude is not None
        knows_angles = is_placed or "incidence_angle" in self.config.channels
        return self.collector.geometry == "evacuated_tube" and self.config.method_facts.timed and not knows_angles

    @cached_property
    def hottest_c(self) -> float:
        return self.config.fluid.hottest_c(self.collector.concentrates or self.collector.geometry == "other")

    @property
    def flow_area(self) -> Area | None:
        """The area by which a flow per m² is multiplied: the reference area, if lab.toml gives it as a number."""
        areas = {basis: getattr(self.collector, f"{basis}_area_m2") for basis in ("gross", "aperture", "absorber")}
        usual = "aperture" if self.collector.concentrates and areas["aperture"] else None
        basis = self.config.area or usual or next((basis for basis, area_m2 in areas.items() if area_m2), "")
        return Area(basis, areas[basis]) if areas.get(basis) else None

    def constants(self, source: Source) -> dict[str, float]:
        """Return a source's constant channels in standard units. A flow per m² becomes the whole flow."""
        area_m2 = self.flow_area.m2 if self.flow_area else math.nan
        return {
            name: value * area_m2 if source.channels[name].is_per_area else value
            for name, value in source.constants.items()
        }

    @property
    def context(self) -> Context:
        return Context(
            settings=self.settings_path,
            site_zone=self.site.timezone,
            needs_zone=self.site.timezone is None and self.site.latitude is not None,
            needs_time=self.config.needs_time,
            facet_count=self.collector.facet_count if "facets" in self.config.channels else None,
            hottest_c=self.hottest_c,
            simulated=self.config.simulated,
            flow_area=self.flow_area,
        )

    def reading_fingerprint(self, source: Source) -> str:
        """Return a digest of the settings that bear on how a file of this source is read."""
        unread = {"files": True, "tolerance_s": True, "channels": dict.fromkeys(source.constants, True)}
        settings, context = source.model_dump_json(exclude=unread, exclude_defaults=True), self.context
        hottest = () if context.hottest_c == USUAL_HOTTEST_C else (context.hottest_c,)
        needs = (context.site_zone, context.needs_zone, context.needs_time, context.facet_count, *hottest)
        if any(given.is_per_area for given in source.measured.values()):
            needs += (context.flow_area,)
        return _digest(1, settings, needs)

    def effective_fingerprint(self, source: Source, last_us: int | None) -> str:
        """Return the reading fingerprint for rows up to a time, without the calibrations that start later."""
        zone, channels = source.time.zone or self.site.timezone or "UTC", {}
        for name, given in source.channels.items():
            begun = [
                calibration
                for calibration in given.calibrations
                if last_us is None or in_zone(calibration.start, zone).timestamp() * 1e6 <= last_us
            ]
            channels[name] = given.model_copy(update={"calibrations": begun})
        return self.reading_fingerprint(source.model_copy(update={"channels": channels}))


def settings_part(file_fingerprint: str) -> str:
    """Return the reading fingerprint within a file's, without the revision of its reader that follows the plus."""
    return file_fingerprint.partition("+")[0]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

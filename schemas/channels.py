"""The channel registry. Row checks, the audit's ranges and the column comments all come from here."""

from dataclasses import dataclass

from .units import Unit, units_of


@dataclass(frozen=True)
class Channel:
    """A measured quantity. `low` and `high` bound what is physically possible, in the standard unit."""

    name: str
    column: str
    kind: str | None
    low: float
    high: float
    meaning: str
    difference: bool = False

    @property
    def unit(self) -> str:
        """Return the standard unit's name; empty for a pure number."""
        if self.difference:
            return "K"
        return units_of(self.kind)[0].name if self.kind else ""

    def conversion(self, unit: Unit | None) -> tuple[float, float]:
        """Return the factor and zero that take a value in `unit` to the standard unit."""
        if unit is None:
            return 1.0, 0.0
        return unit.factor, 0.0 if self.difference else unit.zero


# Of water. For another fluid, the channels with this bound take that fluid's.
USUAL_HOTTEST_C = 250.0


def _temperature(name: str, meaning: str, high: float = USUAL_HOTTEST_C) -> Channel:
    return Channel(name, f"{name}_c", "temperature", -60, high, meaning)


def _light(name: str, meaning: str, high: float = 2000) -> Channel:
    # Thermopiles read a little below zero at night. That is an offset, not a fault.
    return Channel(name, f"{name}_w_m2", "irradiance", -50, high, meaning)


def _flows(suffix: str, where: str) -> list[Channel]:
    # A meter at rest wanders around zero.
    mass, volume = f"mass_flow{suffix}", f"volume_flow{suffix}"
    return [
        Channel(mass, f"{mass}_kg_s", "mass flow", -0.01, 500, f"Mass flow {where}"),
        Channel(volume, f"{volume}_m3_s", "volume flow", -1e-5, 20, f"Volume flow {where}"),
    ]


SIDES = ("north", "east", "south", "west", "top")

CHANNELS: dict[str, Channel] = {
    channel.name: channel
    for channel in [
        _temperature("t_in", "Fluid temperature at the inlet"),
        _temperature("t_out", "Fluid temperature at the outlet"),
        Channel("delta_t", "delta_t_k", "temperature", -150, 200, "Outlet minus inlet temperature", difference=True),
        _temperature("t_amb", "Ambient air temperature", high=65),
        *_flows("", "through the collector"),
        Channel("air_speed", "air_speed_m_s", "speed", -0.5, 60, "Mean air speed in the duct"),
        # A gauge at rest wanders around zero.
        Channel("pressure_drop", "pressure_drop_pa", "pressure", -5e3, 2e6, "Pressure drop across the collector"),
        _light("irradiance", "Irradiance on the collector"),
        _light("irradiance_beam", "Beam part of the irradiance on the collector", 1500),
        _light("irradiance_diffuse", "Sky and ground part of the irradiance on the collector"),
        _light("ghi", "Global horizontal irradiance"),
        _light("dni", "Direct normal irradiance", 1500),
        _light("dhi", "Diffuse horizontal irradiance"),
        _light("facets", "Irradiance on each facet, in the facets' order"),
        Channel("facet", "facet", None, 1, 10_000, "Number of the facet, in a survey with a row for each"),
        Channel("longwave", "longwave_w_m2", "irradiance", 40, 900, "Incoming long-wave irradiance"),
        Channel("incidence_angle", "incidence_angle_deg", "angle", -180, 180, "Incidence angle of the beam irradiance"),
        Channel("wind", "wind_m_s", "speed", -0.5, 75, "Wind speed"),
        Channel("humidity", "humidity_pct", "share", 0, 105, "Relative humidity of the ambient air"),
        Channel("pressure", "pressure_pa", "pressure", 40_000, 120_000, "Atmospheric pressure"),
        Channel("shaded", "shaded", None, 0, 1, "Above 0 while the collector is shaded or covered"),
        _temperature("t_plate", "Absorber temperature"),
        _temperature("t_cover", "Cover temperature"),
        Channel("t_sky", "t_sky_c", "temperature", -100, 65, "Radiant temperature of the sky"),
        _temperature("t_tank", "Tank temperature"),
        *[_temperature(f"t_{side}", f"Surface temperature on the {side} side") for side in SIDES],
        _temperature("t_in_secondary", "Inlet temperature of the second circuit"),
        _temperature("t_out_secondary", "Outlet temperature of the second circuit"),
        *_flows("_secondary", "in the second circuit"),
        Channel("electric_power", "electric_power_w", "power", -1e4, 1e8, "Electrical power of a PVT collector"),
        Channel("reported_gain", "reported_gain_w", "power", -1e8, 1e9, "Useful gain as the laboratory calculated it"),
        Channel(
            "reported_efficiency", "reported_efficiency_pct", "share", -1e3, 200, "The laboratory's own efficiency"
        ),
    ]
}

FLOW_CHANNELS = ("mass_flow", "volume_flow", "air_speed")
OUTLET_CHANNELS = ("t_out", "delta_t")
REPORTED = ("reported_gain", "reported_efficiency")

# Under this irradiance a sensor's offset rivals its signal, so no ratio to it is formed.
DARK_W_M2 = 20.0
# Under this flow for each m² the pump counts as stopped: 1 % of the usual test flow.
STOPPED_KG_S_M2 = 2e-4
# A step of this factor between neighbouring flows starts another flow rate.
SPLIT_AT = 1.06


# Why sunrig itself excludes a row of a tank's rise.
JUMPED = "the tank's temperature jumped, as when it is drained or refilled"

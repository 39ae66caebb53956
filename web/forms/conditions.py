"""The fields that describe a test: its fluid, its mounting, its method, and where its pyranometer was."""

from collections.abc import Mapping

from ...data.fluids import GLYCOLS, PARTICLES, TRADE_NAMES
from ...flows.setup.drafts import SettingsDraft
from ...flows.setup.toml_edits import Table
from ...schemas.methods import DEFAULT_METHOD, METHODS
from . import values
from .form import Condition, Field, Form, Group, inner_table, put_back
from .places import CURVED
from .runs_grid import column_of, set_column

_FLUIDS = {"water": "water", "air": "air"} | {name: name.replace("_", " ") for name in GLYCOLS}
_BASES = {"mass_fraction": "by mass", "volume_fraction": "by volume"}
_TRACKING = {"": "none", "north_south": "north-south axis", "east_west": "east-west axis", "two_axis": "two axes"}
_LIMITS = {"ashrae93": "ASHRAE 93", "iso9806": "ISO 9806", "relaxed": "relaxed"}
_AREAS = {"": "the first area that is given"} | {name: f"the {name} area" for name in ("gross", "aperture", "absorber")}
_INCIDENT = {
    "": "chosen from the channels",
    "plane": "measured in the collector's plane",
    "modelled": "modelled from the horizontal",
    "absorber_mean": "measured as the mean over the absorber",
}
_PYRANOMETER = {
    "level": "horizontal: the irradiance on the collector is modelled from it",
    "absorber_mean": "at several places on the absorber: the column is the mean",
    "tilted": "in one inclined plane: a curved collector is not ranked",
}
_MOVED = {"moved": "horizontal for the curved collectors, and in the plane of the flat ones"}
_GLYCOL = values.quantity({"%": 1}, (0.01, 60), (10, 60), stored_as=0.01)
_PARTICLES = values.quantity({"%": 1, "ppm": 1e-4}, (0, 25), (0.005, 5), stored_as=0.01)
_AZIMUTH = values.quantity(values.ANGLE, (0, 360))
_TANK = values.quantity(values.MASS, (0.01, 1e8), (1, 5000))
_DUCT = values.quantity(values.AREA, (1e-6, 100), (1e-4, 1))


def fluid_fields(form: Form, config: Table) -> tuple[list[Field], list[Group]]:
    """Return the fluid's own fields, and the folded group for a nanofluid."""
    fluid = inner_table(config, "fluid")
    name = Field("fluid.name", "Fluid", _FLUIDS | {name: name for name in TRADE_NAMES}, is_required=True)
    if form.bind(name, fluid, "name").is_changed:  # Properties that were typed in belong to the earlier fluid.
        fluid = {key: value for key, value in fluid.items() if key in ("name", "particles", *_BASES)}
    is_glycol: Condition = {name.name: list(GLYCOLS)}
    fields = [name, *_share_fields(form, fluid, "fluid.", "Glycol", _GLYCOL, is_glycol)]

    particles = inner_table(fluid, "particles")
    material = Field("fluid.particles.name", "Particles", {"": "none"} | {name: name for name in PARTICLES})
    if form.bind(material, particles, "name").is_changed:
        particles = {key: value for key, value in particles.items() if key in ("name", *_BASES)}
    shares = _share_fields(form, particles, "fluid.particles.", "Particles", _PARTICLES, {material.name: ()})
    put_back(fluid, "particles", particles)
    put_back(config, "fluid", fluid)
    return fields, [Group([material, *shares], "Nanofluid" + f" ({material.stored})" * bool(material.stored))]


def _share_fields(form: Form, table: Table, prefix: str, whose: str, kind: values.Kind, when: Condition) -> list[Field]:
    """Return a share in per cent, and whether it is by mass or by volume."""
    key = "volume_fraction" if "volume_fraction" in table else "mass_fraction"
    share = Field(f"{prefix}share", f"{whose}, share in %", when=[when], is_required=True, key=prefix + key)
    form.bind(share, table, key, kind, drops=True)
    basis = form.add(Field(f"{prefix}basis", f"{whose}, basis of the share", _BASES, when=[when]), key)
    if basis.is_changed and key in table:
        table[basis.text] = table.pop(key)
    return [share, basis]


def method_groups(form: Form, draft: SettingsDraft, measured: Mapping[str, Condition]) -> list[Group]:
    """`measured` tells, by channel, whether any logger measures it."""
    config = draft.config

    def bind(key: str, field: Field, kind: values.Kind = values.TEXT) -> list[Field]:
        return [] if column_of(draft.runs, key) else [form.bind(field, config, key, kind, drops=True)]

    def plain(key: str, label: str, kind: values.Kind, hint: str = "", when: Condition | None = None) -> list[Field]:
        return bind(key, Field(key, label, hint=hint, when=[when] if when else []), kind)

    methods = {name: method.words for name, method in METHODS.items()}
    methods |= {} if "method" in config else {"": f"{methods[DEFAULT_METHOD]} (not chosen yet)"}
    method = form.bind(Field("method", "Method", methods, is_wide=True), config, "method")
    limits = inner_table(config, "limits", "profile")
    profile = Field("limits", "Steady-state limits", _LIMITS | ({} if "profile" in limits else {"": "the usual"}))
    profile.when = [{method.name: ["", DEFAULT_METHOD]}]
    if form.bind(profile, limits, "profile").is_changed:
        config["limits"] = profile.text if len(limits) == 1 else limits
    mounting = [
        *plain("tilt_deg", "Tilt, °", values.quantity(values.ANGLE, (0, 180), (0, 90)), "0 is horizontal"),
        *plain("azimuth_deg", "Azimuth, ° (180 is south)", _AZIMUTH, "towards the equator"),
        *bind("tracking", Field("tracking", "Tracking", _TRACKING)),
        *plain("tank_kg", "Fluid in the tank, kg", _TANK, "if there is no flow meter", measured["t_tank"]),
        *plain("duct_area_m2", "Duct's cross-section, m²", _DUCT, when=measured["air_speed"]),
    ]
    more = [
        *bind("area", Field("area", "The efficiency refers to", _AREAS)),
        *([] if draft.is_new else bind("incident", Field("incident", "Irradiance on the collector is", _INCIDENT))),
        *bind("flow_meter", Field("flow_meter", "The flow meter is at", {"": "the inlet", "outlet": "the outlet"})),
        *plain("silence", "Warn if no data arrive for", values.DURATION, "such as 2 d"),
        *plain("simulated", "The data are simulated", values.TICK),
    ]
    reason = f"{draft.method_reason}, so that method is suggested." if draft.method_reason else ""
    return [Group(mounting), Group([method, profile], note=reason), Group(more, "More settings")]


def pyranometer_group(form: Form, draft: SettingsDraft, geometries: dict[str, Field], has_plane: Condition) -> Group:
    """Ask where a new curved collector's pyranometer was, and apply the answer. `geometries` are by collector."""
    curved = {name for name, field in geometries.items() if field.text in CURVED}
    is_mixed = bool(curved) and len(curved) < len(geometries)
    place = Field("pyranometer", "Where was the pyranometer?", _PYRANOMETER | (_MOVED if is_mixed else {}))
    place.when = [{field.name: CURVED for field in geometries.values()}, has_plane]
    place.is_required = place.is_wide = True
    answer, sources = form.add(place).text, [source.get("channels", {}) for source in draft.config["sources"]]
    names = {name for channels in sources for name in channels}
    has_horizontal = "ghi" in names or {"dni", "dhi"} <= names
    if answer in ("level", "moved") and not has_horizontal:
        for channels in (channels for channels in sources if "irradiance" in channels):
            channels["ghi"] = channels.pop("irradiance") if answer == "level" else dict(channels["irradiance"])
    incident = "absorber_mean" if answer == "absorber_mean" else "modelled"
    if answer in ("absorber_mean", "moved") or (answer and has_horizontal):
        if draft.runs and (collectors := column_of(draft.runs, "collector")):
            set_column(draft.runs, "incident", {row: incident * (name in curved) for row, name in collectors.items()})
        else:
            draft.config["incident"] = incident
    return Group([place])

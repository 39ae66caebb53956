"""The fields of lab.toml's sites and collectors, and those that a campaign has as well: instruments and attributes."""

from collections.abc import Mapping
from typing import get_args

from ...flows.setup.toml_edits import Table
from ...schemas.channels import FLOW_CHANNELS
from ...schemas.collectors import FLAT, Geometry
from . import values
from .channels import FLOW, LABELS
from .form import Condition, Field, Form, Group, inner_table, put_back

GEOMETRIES = {name: name.replace("_", " ") for name in get_args(Geometry)}
CURVED = [name for name in GEOMETRIES if name not in FLAT]
_AXES = {"": "up the slope", "polar": "polar", "vertical": "vertical", "horizontal": "horizontal"}
_AREA = values.quantity(values.AREA, (1e-3, 1e6), (0.02, 200))
_LENGTH = values.quantity(values.LENGTH, (1e-3, 1e3), (0.02, 12))
_INSTRUMENTS = {
    FLOW: "±2 %",
    "t_in": "±0.1 K",
    "t_out": "±0.1 K",
    "delta_t": "±0.05 K",
    "t_amb": "±0.5 K",
    "t_tank": "±0.1 K",
    "irradiance": "±3 %",
    "ghi": "±3 %",
    "dni": "±2 %",
}


def site_groups(form: Form, site: Table, prefix: str) -> list[Group]:
    def bind(key: str, label: str, kind: values.Kind, hint: str) -> Field:
        return form.bind(Field(prefix + key, label, hint=hint), site, key, kind)

    zone = Field(f"{prefix}timezone", "Time zone", hint="such as Asia/Tehran", suggestions="zones")
    zone.is_required = not site
    fields = [
        form.bind(zone, site, "timezone", values.ZONE),
        latitude := bind("latitude", "Latitude, ° north", values.coordinate(90, "N", "S"), "optional"),
        longitude := bind("longitude", "Longitude, ° east", values.coordinate(180, "E", "W"), "optional"),
        bind("elevation_m", "Elevation, m", values.quantity(values.LENGTH, (-500, 7000)), "optional"),
    ]
    if bool(latitude.text) != bool(longitude.text):
        form.mark(longitude if latitude.text else latitude, "Give both the latitude and the longitude, or neither.")
    note = "With the site's coordinates, sunrig can calculate the incidence angles and the yearly yield."
    return [Group(fields, note=note * (not latitude.stored)), attribute_group(form, site, prefix, "site")]


def collector_groups(form: Form, collector: Table, prefix: str) -> list[Group]:
    geometry = form.bind(Field(f"{prefix}geometry", "Geometry", GEOMETRIES, is_required=True), collector, "geometry")

    def bind(key: str, label: str, kind: values.Kind, *shapes: str) -> Field:
        when: list[Condition] = [{geometry.name: shapes}] if shapes else []
        field = Field(prefix + key, label, _AXES if key == "axis" else None, when=when)
        return form.bind(field, collector, key, kind, drops=True)

    fields = [
        geometry,
        gross := bind("gross_area_m2", "Gross area, m²", _AREA),
        aperture := bind("aperture_area_m2", "Aperture area, m²", _AREA),
        bind("absorber_area_m2", "Absorber area, m²", _AREA),
        bind("diameter_m", "Diameter, m", _LENGTH, *CURVED),
        bind("height_m", "Height, m", _LENGTH, "cone"),
        bind("length_m", "Length, m", _LENGTH, "cylinder"),
        bind("axis", "Axis", values.TEXT, "cylinder", "evacuated_tube"),
    ]
    outer, inner = (collector.get(key) for key in ("gross_area_m2", "aperture_area_m2"))
    is_inverted = isinstance(outer, int | float) and isinstance(inner, int | float) and inner > outer
    if is_inverted and (gross.is_changed or aperture.is_changed):
        form.ask(aperture, "The aperture area is larger than the gross area.", "Both values are right")
    return [Group(fields), attribute_group(form, collector, prefix, "collector")]


def instrument_fields(
    form: Form, owner: Table, prefix: str, when: Mapping[str, Condition] | None = None, inherited: Table | None = None
) -> list[Field]:
    """Return a field for each usual instrument. `when` tells, by channel, whether any logger measures it."""
    declared, fields = inner_table(owner, "uncertainty"), []
    for channel, example in _INSTRUMENTS.items():
        keys = (FLOW, *FLOW_CHANNELS) if channel == FLOW else (channel,)
        key, kind = next((key for key in keys if key in declared), channel), values.accuracy(channel, example)
        of_site = next((kind.show(given) for name, given in (inherited or {}).items() if name in keys), None)
        field = Field(f"{prefix}uncertainty.{key}", f"{LABELS[channel]}, accuracy")
        field.hint = f"the site's: {of_site}" if of_site else f"such as {example}"
        field.when = [when[channel]] if when and channel in when and key not in declared else []
        before = declared.get(key)
        fields.append(form.bind(field, declared, key, kind))
        if isinstance(before, dict) and "instrument" in before and isinstance(declared.get(key), str):
            declared[key] = values.named_accuracy(declared[key], before["instrument"])
    put_back(owner, "uncertainty", declared)
    return fields


def attribute_group(form: Form, owner: Table, prefix: str, whose: str) -> Group:
    """Return a name and a value for each attribute, and two empty pairs."""
    stored, attributes, fields = list(inner_table(owner, "attributes").items()), {}, []
    for number, (old_name, old_value) in enumerate([*stored, ("", ""), ("", "")], 1):
        name = form.add(Field(f"{prefix}attribute-{number}", f"Attribute {number}", hint="such as coating"), old_name)
        value = Field(f"{prefix}value-{number}", f"Value {number}", hint="such as black paint")
        fields += [name, form.add(value, values.NUMBER_OR_TEXT.show(old_value))]
        if "=" in name.text or name.text in attributes:
            form.mark(name, "Give each attribute its own name, without an equals sign.")
        elif name.text and value.text:
            attributes[name.text] = values.NUMBER_OR_TEXT.parse(value.text) if value.is_changed else old_value
            if value.is_changed and (doubt := values.thousands_doubt(value.text, ",")):
                form.ask(value, doubt, "This value is right")
        elif not old_name and (name.text or value.text):
            form.mark(value if name.text else name, "An attribute needs both a name and a value.")
    put_back(owner, "attributes", attributes)
    summary = ", ".join(f"{name}: {values.NUMBER_OR_TEXT.show(value)}" for name, value in stored)
    note = "Attributes are your own labels. You can filter and compare results by them."
    return Group(fields, f"Attributes of the {whose}" + f" ({summary})" * bool(stored), note)

"""A curved collector, drawn with the light on its facets."""

from dataclasses import replace

import numpy as np

from ...analytics.array_types import Floats
from ...analytics.physics.mesh import Mesh, mesh_of
from ...analytics.physics.shapes import curved, sized
from ...analytics.physics.sun import direction
from ...analytics.rig import facing_equator
from ...schemas.campaigns import Campaign
from ...schemas.choices import SKIES
from ..text.formats import Row
from .charts import Chart, finished

_WIDTH, _HEIGHT = 330, 190
_COLOUR = {
    "field": "light",
    "type": "quantitative",
    "scale": {"scheme": "inferno", "domain": [0, 1100], "clamp": True},
    "legend": {"title": "W/m²", "gradientLength": 170, "gradientThickness": 9, "direction": "horizontal"},
}
_TIP = [{"field": "light", "type": "quantitative", "title": "W/m²"}]


def shape_charts(campaign: Campaign, measured: list[float | None], prefix: str) -> list[Chart]:
    """Draw a curved collector under the clear reference sky, and as `measured`: each surveyed facet's mean."""
    collector, config, equator = sized(campaign.collector), campaign.config, facing_equator(campaign.site)
    azimuth = equator if config.azimuth_deg is None else config.azimuth_deg
    shape = None if collector.flat else curved(collector, config.tilt_deg, azimuth, campaign.site.latitude)
    if shape is None:
        return []
    (beam, diffuse), sun = SKIES["blue"], direction(45, equator)
    title, name = "Irradiance on the facets under the clear reference sky (modelled)", f"{prefix}-shape"
    surveyed, note = (
        f"Mean irradiance on the facets ({campaign.origin})",
        ("The sun is at 45° elevation, towards the equator."),
    )
    if shape.axis is None:
        drawings = [_by_direction(name, title, campaign, beam * np.maximum(sun @ shape.normals, 0) + diffuse, note)]
        return drawings + (
            [_by_direction(f"{name}-survey", surveyed, campaign, np.array(measured, float), "")] if measured else []
        )
    mesh = mesh_of(collector, shape.axis, 20, 10 if "sphere" in collector.geometry else 1)
    irradiance = beam * np.maximum(mesh.normals @ sun, 0) + diffuse
    drawings = [
        _drawing(name, title, mesh, irradiance, equator, f"{note} Left: from the sunny side. Right: from behind.")
    ]
    if measured and collector.layout:
        sectors, bands = collector.layout
        across, along = -(-20 // sectors), -(-10 // bands) if "sphere" in collector.geometry else 1
        irradiance = np.repeat(
            np.repeat(np.array(measured, float).reshape(bands, sectors), along, 0), across, 1
        ).ravel()
        mesh = mesh_of(collector, shape.axis, sectors * across, bands * along)
        note = "The views are from two opposite sides. The settings do not say which way the first sector faces."
        drawings.append(_drawing(f"{name}-survey", surveyed, mesh, irradiance, equator, note))
    return drawings


def _drawing(name: str, title: str, mesh: Mesh, irradiance: Floats, equator: float, note: str) -> Chart:
    """Draw two views without perspective. A convex shape hides just the facets that face away."""
    corners = mesh.corners - mesh.corners.mean(axis=(0, 1))
    size, rows = float(np.linalg.norm(corners, axis=2).max()), []
    for side, bearing in ((-1, equator + 35), (1, equator + 215)):
        eye, right = direction(68, bearing), direction(90, bearing - 90)
        x, y = corners @ right / size + 1.05 * side, corners @ np.cross(eye, right) / size
        for at in np.flatnonzero((mesh.normals @ eye > 0) & np.isfinite(irradiance)).tolist():
            rows.append({"x": x[at].round(3).tolist(), "y": y[at].round(3).tolist(), "light": round(irradiance[at])})
    scale = {"x": [-2.1, 2.1], "y": [-2.1 * _HEIGHT / _WIDTH, 2.1 * _HEIGHT / _WIDTH]}
    spec = {
        "data": {"values": rows},
        "transform": [_numbered("facet"), {"flatten": ["x", "y"]}, _numbered("corner")],
        "mark": {"type": "line", "interpolate": "linear-closed", "stroke": "#ffffff55", "strokeWidth": 0.5},
        "encoding": {
            **{
                axis: {
                    "field": axis,
                    "type": "quantitative",
                    "axis": None,
                    "scale": {"domain": scale[axis], "nice": False},
                }
                for axis in "xy"
            },
            "fill": _COLOUR,
            "detail": {"field": "facet"},
            "order": {"field": "corner"},
            "tooltip": _TIP,
        },
    }
    chart = finished(name, title, spec, note, _HEIGHT)
    return replace(chart, spec=chart.spec | {"width": _WIDTH, "autosize": "pad"})


def _numbered(field: str) -> Row:
    return {"window": [{"op": "row_number", "as": field}]}


def _by_direction(name: str, title: str, campaign: Campaign, irradiance: Floats, note: str) -> Chart:
    """Draw facets by tilt and azimuth, since a list of facets does not give their places."""
    rows = [
        {"x": facet.azimuth_deg, "y": facet.tilt_deg, "area": facet.area_m2, "light": round(value)}
        for facet, value in zip(campaign.collector.facets or [], irradiance.tolist(), strict=True)
        if np.isfinite(value)
    ]
    axes = {"x": ("Azimuth, °", [0, 360]), "y": ("Tilt, °", [180, 0])}
    encoding = {
        axis: {"field": axis, "type": "quantitative", "title": text, "scale": {"domain": ends}}
        for axis, (text, ends) in axes.items()
    }
    size = {"field": "area", "type": "quantitative", "legend": None, "scale": {"range": [0, 600]}}
    spec = {
        "data": {"values": rows},
        "mark": {"type": "square", "opacity": 1},
        "encoding": encoding | {"color": _COLOUR, "size": size, "tooltip": _TIP},
    }
    return finished(name, title, spec, f"{note} The size of each square shows the facet's area.".strip(), _HEIGHT)

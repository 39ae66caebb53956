"""Every collector as flat facets, each with an area and an outward normal. Shapes are taken as convex."""

import math
from dataclasses import dataclass

import numpy as np

from ...schemas.collectors import Collector
from ..array_types import Floats
from .aperture import Aperture
from .sun import Sun, direction

_SECTORS, _BANDS = 144, 60  # Fine enough to keep every closed form within 0.05 %.


@dataclass(frozen=True)
class Shape:
    areas_m2: Floats
    normals: Floats  # 3 × facets: east, north, up.
    projected_m2: float  # The larger outline, along the axis or across it.
    footprint_m2: float  # The shadow under a sun in the zenith.
    axis: Floats | None = None  # Set for bodies of revolution.
    aperture: Aperture | None = None  # Set for planes. A tracker's `normals` are those at rest.

    @property
    def surface_m2(self) -> float:
        return float(self.areas_m2.sum())

    @property
    def sky_view_m2(self) -> float:
        return float(self.areas_m2 @ (1 + self.normals[2]) / 2)

    @property
    def horizon_view_m2(self) -> float:
        return float(self.areas_m2 @ np.hypot(*self.normals[:2]))

    def views_m2(self, sun: Sun) -> tuple[Floats | float, Floats | float]:
        """Return the areas that face the sky and the horizon, which for a tracker change with the sun."""
        if self.aperture is None or self.aperture.tracking is None:
            return self.sky_view_m2, self.horizon_view_m2
        east, north, up = self.aperture.normal(sun)
        return self.surface_m2 * (1 + up) / 2, self.surface_m2 * np.hypot(east, north)

    def outline_m2(self, towards: Floats) -> float:
        """Return the area that it shows in one direction."""
        return float(np.maximum(towards @ self.normals, 0) @ self.areas_m2)

    def facing_m2(self, sun: Sun) -> Floats:
        """Return Σ A_k·cos θ_k over the lit facets."""

        def lit(cosine: Floats) -> Floats:
            return np.maximum(cosine, 0)

        if self.aperture:
            return self.surface_m2 * lit(sun.cosine(self.aperture.normal(sun)))
        if self.axis is None:
            facets = zip(self.areas_m2, self.normals.T, strict=True)
            return sum((area * lit(sun.cosine(normal)) for area, normal in facets), np.zeros(len(sun.up)))
        # A body of revolution shows an area that depends only on the sun's angle from its axis.
        angles = np.linspace(0, np.pi, 361)
        across = across_axis(self.axis)[0]
        towards = np.outer(np.cos(angles), self.axis) + np.outer(np.sin(angles), across)
        return np.interp(np.arccos(sun.cosine(self.axis)), angles, lit(towards @ self.normals) @ self.areas_m2)


def across_axis(axis: Floats) -> tuple[Floats, Floats]:
    first = np.cross(axis, [1, 0, 0] if abs(axis[0]) < 0.9 else [0, 1, 0])
    first /= np.linalg.norm(first)
    return first, np.cross(first, axis)


def _rings(collector: Collector, bands: int) -> tuple[Floats, Floats] | None:
    """Return each band's area and the angle of its normals from the axis. Bands are equally wide, base first."""
    if collector.diameter_m is None:
        return None
    radius, edges = collector.diameter_m / 2, np.linspace(0, 1, bands + 1)
    if collector.geometry in ("sphere", "hemisphere"):
        polar = (1 - edges) * (np.pi if collector.geometry == "sphere" else np.pi / 2)
        return 2 * np.pi * radius**2 * np.diff(np.cos(polar)), (polar[1:] + polar[:-1]) / 2
    if collector.geometry == "cone" and collector.height_m:
        mantle = np.pi * radius * math.hypot(radius, collector.height_m)
        return -mantle * np.diff((1 - edges) ** 2), np.full(bands, math.atan2(collector.height_m, radius))
    if collector.geometry == "cylinder" and (length := collector.length_m or collector.height_m):
        return np.full(bands, 2 * np.pi * radius * length / bands), np.full(bands, np.pi / 2)
    return None


def survey_areas_m2(collector: Collector) -> Floats | None:
    """Return the area of each measured facet: band by band from the base, and within a band sector by sector."""
    if collector.facets:
        return np.array([facet.area_m2 for facet in collector.facets])
    if collector.layout is None:
        return None
    sectors, bands = collector.layout
    rings = _rings(collector, bands)
    return np.repeat(rings[0] / sectors, sectors) if rings else None


def surface_m2(collector: Collector) -> float | None:
    if collector.facets:
        return sum(facet.area_m2 for facet in collector.facets)
    rings = _rings(collector, 1)
    return float(rings[0][0]) if rings else None


def sized(collector: Collector) -> Collector:
    """Return the collector, with a sphere's or a hemisphere's diameter derived from its absorber area."""
    discs = {"sphere": 4, "hemisphere": 2}.get(collector.geometry)
    if collector.diameter_m or not (discs and collector.absorber_area_m2):
        return collector
    return collector.model_copy(update={"diameter_m": math.sqrt(4 * collector.absorber_area_m2 / discs / math.pi)})


def flat_plate(area_m2: float, tilt_deg: float, azimuth_deg: float) -> Shape:
    return plane(area_m2, Aperture(tilt_deg, azimuth_deg))


def plane(area_m2: float, aperture: Aperture) -> Shape:
    normal = direction(aperture.tilt_deg, aperture.azimuth_deg)
    footprint_m2 = round(area_m2 * abs(normal[2]), 12)
    return Shape(np.array([area_m2]), normal.reshape(3, 1), area_m2, footprint_m2, aperture=aperture)


def curved(collector: Collector, tilt_deg: float | None, azimuth_deg: float, latitude: float | None) -> Shape | None:
    """Return the shape, or None where its size or a cylinder's axis is not given."""
    if collector.facets:
        areas = np.array([facet.area_m2 for facet in collector.facets])
        normals = direction(*np.array([(facet.tilt_deg, facet.azimuth_deg) for facet in collector.facets]).T)
        views = np.column_stack([direction(0, 0), direction(90, np.arange(0.0, 360, 5)), normals])
        outlines = np.maximum(views.T @ normals, 0) @ areas
        return Shape(areas, normals, float(outlines.max()), float(outlines[0]))
    rings = _rings(collector, _BANDS if "sphere" in collector.geometry else 1)
    axis = _axis(collector, tilt_deg, azimuth_deg, latitude)
    if rings is None or axis is None or collector.diameter_m is None:
        return None
    normals = direction(np.degrees(rings[1])[:, None], (np.arange(_SECTORS) + 0.5) * 360 / _SECTORS)
    first, second = across_axis(axis)
    normals = np.column_stack([second, first, axis]) @ normals.reshape(3, -1)
    areas = np.repeat(rings[0] / _SECTORS, _SECTORS)
    disc, upright = math.pi * collector.diameter_m**2 / 4, abs(float(axis[2]))
    if collector.geometry == "cylinder":  # Its ends take no light, but do cover ground.
        side = collector.diameter_m * (collector.length_m or collector.height_m or 0)
        return Shape(areas, normals, side, side * math.sqrt(1 - upright**2) + disc * upright, axis)
    side = collector.diameter_m * (collector.height_m or 0) / 2 if collector.geometry == "cone" else 0
    footprint = disc if upright == 1 or collector.geometry == "sphere" else np.maximum(normals[2], 0) @ areas
    return Shape(areas, normals, max(disc, side), float(footprint), axis)


def _axis(collector: Collector, tilt_deg: float | None, azimuth_deg: float, latitude: float | None) -> Floats | None:
    if collector.geometry != "cylinder":
        return direction(tilt_deg or 0, azimuth_deg)
    if collector.axis == "polar":
        return None if latitude is None else direction(90 - latitude, 0)
    # Otherwise the tube lies up the slope of a plane with this tilt and azimuth.
    slope = tilt_deg if collector.axis is None else {"vertical": 90, "horizontal": 0}[collector.axis]
    return None if slope is None else direction(90 - slope, azimuth_deg + 180)

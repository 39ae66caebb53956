"""The corners of a body of revolution's facets, for drawing it."""

from typing import NamedTuple

import numpy as np

from ...schemas.collectors import Collector
from ..array_types import Floats
from .shapes import across_axis


class Mesh(NamedTuple):
    """Band by band from the base, and within a band sector by sector. Coordinates are east, north and up."""

    corners: Floats  # facets × 4 × 3
    normals: Floats  # facets × 3


def mesh_of(collector: Collector, axis: Floats, sectors: int, bands: int) -> Mesh:
    radius, edges = (collector.diameter_m or 0) / 2, np.linspace(0, 1, bands + 1)
    if "sphere" in collector.geometry:
        polar = (1 - edges) * (np.pi if collector.geometry == "sphere" else np.pi / 2)
        radii, heights = radius * np.sin(polar), radius * np.cos(polar)
    elif collector.geometry == "cone":
        radii, heights = radius * (1 - edges), (collector.height_m or 0) * edges
    else:
        radii, heights = np.full(bands + 1, radius), (collector.length_m or collector.height_m or 0) * edges
    turns, (first, second) = np.linspace(0, 2 * np.pi, sectors + 1), across_axis(axis)
    ring = np.outer(np.cos(turns), first) + np.outer(np.sin(turns), second)
    grid = radii[:, None, None] * ring + heights[:, None, None] * axis
    corners = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 3)
    normals = np.cross(corners[:, 3] - corners[:, 1], corners[:, 2] - corners[:, 0])
    return Mesh(corners, normals / np.linalg.norm(normals, axis=1, keepdims=True))

"""A collector's plane, fixed or following the sun, and the angles at which the sun meets it."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats
from .modifiers import Angles
from .sun import Sun, direction


@dataclass(frozen=True)
class Aperture:
    """A tracker turns with no limit and no backtracking. One on a single axis turns about `along`."""

    tilt_deg: float
    azimuth_deg: float
    tracking: str | None = None
    tubes_across: bool = False  # They lie level, and not up the slope.
    mirrors_turn: bool = False  # A Fresnel field lies still, so the sun also moves across it.

    @property
    def along(self) -> Floats:
        if self.tracking == "east_west" or (self.tubes_across and not self.tracking):
            return direction(90, self.azimuth_deg + 90)
        return direction(90 - self.tilt_deg, self.azimuth_deg + 180)

    def normal(self, sun: Sun) -> Floats:
        """Return the normal's east, north and up parts; for a tracker, at each instant."""
        at_rest, towards = direction(self.tilt_deg, self.azimuth_deg), np.array([sun.east, sun.north, sun.up])
        if self.tracking is None:
            return at_rest
        if self.tracking != "two_axis":
            towards = towards - np.outer(self.along, sun.cosine(self.along))
        return np.where(sun.up <= 0, at_rest[:, None], towards / np.maximum(np.linalg.norm(towards, axis=0), 1e-12))

    def angles(self, sun: Sun) -> Angles:
        """Return θT = atan2(s·t, s·n) and θL = atan2(s·l, s·n), with t = l × n.

        Signs are dropped, as tables are even.
        """
        head_on = sun.cosine(self.normal(sun))
        incidence = np.degrees(np.arccos(head_on))
        if self.tracking and not self.mirrors_turn:
            return Angles(incidence, 0 * incidence, incidence)
        at_rest = direction(self.tilt_deg, self.azimuth_deg)
        across = np.degrees(np.arctan2(np.abs(sun.cosine(np.cross(self.along, at_rest))), sun.cosine(at_rest)))
        return Angles(incidence, across, np.degrees(np.arctan2(np.abs(sun.cosine(self.along)), head_on)))

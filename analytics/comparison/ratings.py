"""The certified ratings in a lab's settings, as rows of the `ratings` table."""

import numpy as np

from ...schemas.collectors import Collector, LabFile, Rating
from ...schemas.tables.comparison import RatingRecord
from ..physics.modifiers import b0_through, diffuse_modifier, rated_modifier


def rating_records(lab: LabFile) -> list[RatingRecord]:
    return [
        _record(name, collector, collector.rating)
        for name, collector in sorted(lab.collectors.items())
        if collector.rating
    ]


def _record(name: str, collector: Collector, rating: Rating) -> RatingRecord:
    derives_kd = rating.eta0b and rating.kd is None and not collector.concentrates
    return RatingRecord(
        collector=name,
        geometry=collector.geometry,
        area_basis=rating.area,
        gross_area_m2=collector.gross_area_m2,
        aperture_area_m2=collector.aperture_area_m2,
        absorber_area_m2=collector.absorber_area_m2,
        b0=_b0(rating),
        kd=diffuse_modifier(rated_modifier(rating)) if derives_kd else rating.kd,
        **rating.model_dump(mode="json", exclude={"area", "b0", "kd"}),
    )


def _b0(rating: Rating) -> float | None:
    """Return b0 as rated, or else from the modifier's table at 50°, or as near to that as the table reaches."""
    if rating.b0 is not None or not rating.iam:
        return rating.b0
    angles, modifiers = np.array(rating.iam).T
    angle = float(np.clip(50, angles[0], angles[-1]))
    if angle <= 0:
        return None
    return b0_through(angle, float(np.interp(angle, angles, modifiers)))

"""The certified ratings in a lab's settings, as rows of the `ratings` table."""

import numpy as np

from ...schemas.collectors import LabFile, Rating
from ...schemas.tables.comparison import RatingRecord


def rating_records(lab: LabFile) -> list[RatingRecord]:
    return [
        RatingRecord(
            collector=name,
            geometry=it.geometry,
            area_basis=it.rating.area,
            gross_area_m2=it.gross_area_m2,
            aperture_area_m2=it.aperture_area_m2,
            absorber_area_m2=it.absorber_area_m2,
            b0=_b0(it.rating),
            **it.rating.model_dump(exclude={"iam", "area", "b0"}),
        )
        for name, it in sorted(lab.collectors.items())
        if it.rating
    ]


def _b0(rating: Rating) -> float | None:
    """As rated, or else through the table's modifier at 50°, the angle at which it is tested."""
    if rating.b0 is not None or not rating.iam:
        return rating.b0
    angles, modifiers = np.array(rating.iam).T
    angle = min(50, angles[-1])
    if angle <= 0:
        return None
    return float((1 - np.interp(angle, angles, modifiers)) / (1 / np.cos(np.radians(angle)) - 1))

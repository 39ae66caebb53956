"""All findings of a comparison, with the annual yield where the shapes differ."""

from pathlib import Path

from ...analytics.comparison.side_by_side import Comparison
from ...utils.errors import SunrigError
from .contest import Finding
from .findings import findings, leaders


def conclusions(root: Path, comparison: Comparison) -> list[Finding]:
    if not comparison.mixes_shapes:
        return findings(comparison, [])
    from .year_findings import on_a_year, scene_of  # noqa: PLC0415  # Yields are slow to load.
    from .yield_weather import NoLatitude  # noqa: PLC0415

    names = [str(standing.result.campaign) for standing in leaders(comparison)]
    try:
        annual = on_a_year(scene_of(root, comparison, names), comparison)
    except NoLatitude:
        annual = [["To compare their heat in a year, give a site its latitude or its weather."]]
    except SunrigError as error:
        annual = [[f"Their heat in a year cannot be compared. {error}"]]
    return findings(comparison, annual)

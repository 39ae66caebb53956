"""Take a result out of the ranking where an unmeasured heat capacity could be why it trails another."""

from dataclasses import replace

from ...schemas.diagnostics import warning
from .differences import Differences
from .like_for_like import Standing


def exclude_if_possibly_heavy(standings: list[Standing]) -> list[Standing]:
    """Set apart each tank test that is significantly worse than another test, but would not be if it were heavy.

    A tank hides the heat that a collector stores, and a heavy one comes out several points too low. Readings half an
    hour apart hold no sign of that, so its interval cannot tell.
    """
    ranked = [standing for standing in standings if standing.result.campaign and not standing.set_apart]
    suspects = [standing for standing in ranked if standing.result.heavy_uncertainties]
    is_one_collector = len({standing.result.collector for standing in ranked}) == 1
    if not suspects or (is_one_collector and len(suspects) == len(ranked)):
        return standings
    in_doubt = Differences().behind_only_if_light(suspects, ranked)
    reason = warning("rank_depends_on_heat_capacity")
    return [replace(standing, set_apart=reason) if standing in in_doubt else standing for standing in standings]

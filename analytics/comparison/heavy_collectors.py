"""Take a result out of the ranking where an unmeasured heat capacity could be why it trails another."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ...schemas.choices import SET_TEQ
from ...schemas.diagnostics import warning
from ..curves.stored_curves import REFERENCE_W_M2
from .differences import Differences
from .like_for_like import Standing
from .other_days import have_same
from .outputs import has_outputs
from .result_pairs import in_tiles, verdicts_of


def exclude_if_possibly_heavy(standings: list[Standing]) -> list[Standing]:
    """Leave unranked each tank test that is significantly worse than another test, but would not be if it were heavy.

    A tank hides the heat that a collector stores, and a heavy one comes out several points too low. Readings half an
    hour apart hold no sign of that, so its interval cannot tell.
    """
    ranked = [standing for standing in standings if standing.result.campaign and not standing.set_apart]
    suspects = [standing for standing in ranked if standing.result.heavy_uncertainties]
    is_one_collector = len({standing.result.collector for standing in ranked}) == 1
    if not suspects or (is_one_collector and len(suspects) == len(ranked)):
        return standings
    in_doubt = set(_lower_unless_heavy(suspects, ranked))
    reason = warning("rank_depends_on_heat_capacity")
    return [replace(standing, set_apart=reason) if standing in in_doubt else standing for standing in standings]


def _lower_unless_heavy(suspects: list[Standing], others: list[Standing]) -> Iterator[Standing]:
    figures = Differences()
    for pairs in in_tiles(suspects, others, has_outputs):
        # The runs of one collector in one study are no rivals. Their heat capacity is the same, whatever it is.
        in_study = np.array([[bool(standing.result.study)] for standing in pairs.firsts])
        are_one_collector = in_study & have_same("study", *pairs.results) & have_same("collector", *pairs.results)
        is_rival = ~(are_one_collector | pairs.share_heat_capacity)
        for teq in SET_TEQ:
            at_teq = partial(figures.at_teq, teq=teq)
            under_sky = partial(figures.under_blue, kelvin=round(teq * REFERENCE_W_M2, 6))
            for figure, wanted in ((at_teq, is_rival & pairs.is_alike), (under_sky, is_rival & ~pairs.is_alike)):
                if wanted.any():
                    gaps = pairs.gaps(figure)
                    half = gaps.u_and_half_width()[1]
                    verdicts = verdicts_of(gaps.value - half, gaps.value + half)
                    in_doubt = pairs.could_be_from_heat_capacity(figure, verdicts, np.abs(gaps.value) - half)
                    yield from compress(
                        pairs.firsts, np.atleast_1d((wanted & in_doubt & (verdicts == "worse")).any(axis=1))
                    )

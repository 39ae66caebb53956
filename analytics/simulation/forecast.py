"""A true forecast: days that a fit has not seen, simulated from their inputs alone."""

from collections.abc import Callable

import numpy as np
import polars as pl

from ..array_types import Floats
from ..arrays import floats
from ..curves.model_fit import Forecast
from ..statistics.error_propagation import Values
from .runs import Simulation, Track

_FOLDS = 5


def folds_of(periods: pl.DataFrame) -> Floats:
    """Every fifth day is left out in turn."""
    return floats(periods["day"].rle_id()) % _FOLDS


def forecast(track: Track, folds: Floats, fitted_without: Callable[[float], Values], run: Simulation) -> Forecast:
    found = Forecast(np.full(len(folds), np.nan), np.full(len(folds), np.nan))
    for fold in np.unique(folds).tolist():
        simulated_c, out = run(fitted_without(fold), track.inputs), (folds == fold) & track.settled
        found.outlet_c[out], found.misfit_w_m2[out] = track.means(simulated_c)[out], track.misfit_w_m2(simulated_c)[out]
    return found

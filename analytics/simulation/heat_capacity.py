"""What a collector's response to changes of irradiance says of its heat capacity, where a tank hides that.

On a tank the fluid warms in step with the gain, so a fit cannot tell more heat capacity from less efficiency. But a
heavy collector also answers a cloud late. That delay does not fix the capacity, since it depends on where the mass is.
"""

import math

import numpy as np

from ...schemas.methods import COARSE_STEP_S
from ...schemas.priors import Prior
from ..rows.incident_light import G
from .outlet_fit import OutletFit

_LEAST_STEP_W_M2 = 150  # A smaller change of irradiance from one row to the next shows no delay.
FINE_STEP_S = 300  # Rows this close together also show that a collector is not slow.
_ABSORBER_TO_FLUID_W_M2_K = 60  # Typical of fins and of bonded tubes.
_SLOW_UNCERTAINTIES = 0.45  # A lag this far above its prior, 90 s for a plate, is slow.
_LEAST_EXTRA = 0.3  # Of the usual heat capacity.
RESPONSE_FACTOR = 1.7


def shows_response(fit: OutletFit, longest_step_s: float = COARSE_STEP_S) -> bool:
    """Tell whether the rows follow the outlet through a sudden change of irradiance."""
    inputs = fit.data.inputs
    changes = np.abs(np.diff(inputs.columns[G], prepend=np.nan))[inputs.step_s <= longest_step_s]
    if fit.data.on_tank or "light_lag" in fit.held:
        return False
    # A fast logger spreads one cloud's edge over several rows.
    rows_per_minute = max(round(60 / float(np.median(inputs.columns["duration_s"]))), 1)
    return bool(len(changes) and np.convolve(changes, np.ones(rows_per_minute)).max() >= _LEAST_STEP_W_M2)


def capacity_from_delay(fit: OutletFit, usual: Prior, absorber_share: float) -> Prior | None:
    """Return the heat capacity that the collector's delay suggests, or None if it is not seen to be slow.

    Each J/(m² K) in the fluid delays the outlet by 1/(2C), and in the absorber by 1/h more. This takes their geometric
    mean.
    """
    lag, lag_s = fit.priors["light_lag"], fit.values(fit.solution.parameters)["light_lag"]
    if not shows_response(fit) or lag_s <= lag.at(_SLOW_UNCERTAINTIES):
        return None
    in_fluid = 2 * float(fit.data.means(fit.data.inputs.columns["capacity"]).mean())
    in_absorber = 1 / (1 / in_fluid + 1 / (_ABSORBER_TO_FLUID_W_M2_K * absorber_share))
    extra = (lag_s - lag.value) * math.sqrt(in_fluid * in_absorber)
    if extra < _LEAST_EXTRA * usual.value:  # At a low flow, a little capacity makes a long delay.
        return None
    return Prior(value=round(usual.value + extra, -2), factor=max(RESPONSE_FACTOR, usual.factor or 1))

"""The collector as well-mixed nodes along the flow (Jonas et al. 2019, Solar Energy 193):

    a5·dTi/dt = S − loss((Ti + Ti−1)/2 − Ta) − N·C·(Ti − Ti−1),   T0 = Tin,   Tout = TN

S and the loss are those of the quasi-dynamic model. Each step is solved exactly, for inputs that change linearly.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..array_types import Floats
from ..curves.models import Points, absorbed_w_m2, loss_slope_w_m2_k, lost_w_m2
from ..statistics.error_propagation import Values

NODES = 5
SLOW_S = 600  # The time constant of cover and casing.


@dataclass(frozen=True)
class Inputs:
    """`step_s` is the time since the entry before, and infinite where a run begins, so that it begins settled."""

    step_s: Floats
    columns: Points  # Named as in `periods`, with `capacity`: C = ṁ·cp/A in W/(m² K).


def first_order_lag(target: Floats, lags: Floats, start: Floats | None = None) -> Floats:
    """Return what follows `target` at first order, where `lags` is the length of each step in time constants."""
    kept = np.exp(-lags)
    behind = -np.expm1(-lags) / lags
    pushed = (1 - behind) * target
    pushed[1:] += (behind - kept)[1:] * target[:-1]
    if start is not None:
        pushed = np.where(np.isinf(lags), start, pushed)
    # x[k] = kept[k]·x[k−1] + pushed[k] is a triangular system with one band, which LAPACK runs through.
    bands = np.ones((2, len(target)), order="F")
    bands[1, :-1] = -kept[1:]
    return scipy.linalg.lapack.dtbtrs(bands, pushed, uplo="L", diag="U")[0]  # pyright: ignore


def _absorbed(values: Values, inputs: Inputs) -> Floats:
    """Return the absorbed power, with its delays.

    The absorber answers the light before the fluid does, and a share of the gain waits for the cover to warm.
    """
    absorbed = absorbed_w_m2(values, inputs.columns)
    if values.get("light_lag", 0) > 0:
        absorbed = first_order_lag(absorbed, inputs.step_s / values["light_lag"])
    if values.get("slow_share"):
        absorbed = absorbed + values["slow_share"] * (first_order_lag(absorbed, inputs.step_s / SLOW_S) - absorbed)
    return absorbed


def _node(values: Values, inputs: Inputs, drive: Floats, conductance: Floats) -> Floats:
    """Return the solution of a5·dT/dt = drive − conductance·T."""
    conductance = np.maximum(conductance, 1e-3)
    return first_order_lag(drive / conductance, inputs.step_s * conductance / max(values.get("a5", 0), 1e-3))


def outlet_c(values: Values, inputs: Inputs) -> Floats:
    points, absorbed = inputs.columns, _absorbed(values, inputs)
    carried, upstream = NODES * points["capacity"], points["t_in_c"]
    for _ in range(NODES):
        excess = upstream - points["t_amb_c"]
        conductance = carried + loss_slope_w_m2_k(values, points, excess) / 2
        upstream = _node(
            values, inputs, absorbed - lost_w_m2(values, points, excess) + conductance * upstream, conductance
        )
    return upstream


def one_node_outlet_c(values: Values, inputs: Inputs) -> Floats:
    """Simulate the outlet by the quasi-dynamic equation, whose one node is at the mean of inlet and outlet."""
    points, absorbed = inputs.columns, _absorbed(values, inputs)
    carried, mean = 2 * points["capacity"], points["t_in_c"]
    for _ in range(3):  # The loss is taken as a line around the last solution.
        excess = mean - points["t_amb_c"]
        slope = loss_slope_w_m2_k(values, points, excess)
        drive = absorbed - lost_w_m2(values, points, excess) + slope * mean + carried * points["t_in_c"]
        mean = _node(values, inputs, drive, carried + slope)
    return 2 * mean - points["t_in_c"]


def tank_c(values: Values, inputs: Inputs) -> Floats:
    """Simulate collector and tank as one node, from each run's first reading. `capacity` is the tank's, in J/(m² K)."""
    points, absorbed = inputs.columns, _absorbed(values, inputs)
    mean, capacity = points["t_amb_c"], points["capacity"] + values["a5"]
    for _ in range(3):
        excess = mean - points["t_amb_c"]
        slope = np.maximum(loss_slope_w_m2_k(values, points, excess), 1e-3)
        settled = mean + (absorbed - lost_w_m2(values, points, excess)) / slope
        mean = first_order_lag(settled, inputs.step_s * slope / capacity, points["t_mean_c"])
    return mean

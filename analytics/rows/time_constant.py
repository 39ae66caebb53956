"""The time constant, from the response to covering or uncovering the collector."""

import math

import numpy as np
import polars as pl

from ..array_types import Floats
from ..arrays import floats
from ..rig import Rig
from .incident_light import G
from .period_means import is_usable
from .timeline import stretches

_BEFORE_S, _LONGEST_S = 300, 3600


def time_constants(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame | None:
    """Return one row for each clean step: the time in which T_out − T_in makes 63.2 % of its change."""
    usable = is_usable(rows, rig)
    if "irradiance_step_s" in rows and not rig.has("shaded"):  # A slower logger makes a step of every change.
        usable &= ~(floats(rows["irradiance_step_s"]) > 1.5 * floats(rows["step_s"]))
    shaded, irradiance, rise, flow, inlet = (
        floats(rows[name])[usable] for name in ("shaded", G, "delta_t_k", "mass_flow_kg_s", "t_in_c")
    )
    # A cover may leave the pyranometer in the sun. Then only the `shaded` channel shows it.
    irradiance = np.where(shaded > 0, 0, irradiance)
    second, after_gap = stretches(rows, usable)
    run = np.cumsum(after_gap)
    high, low = np.maximum(irradiance[1:], irradiance[:-1]), np.minimum(irradiance[1:], irradiance[:-1])
    responses = []
    for index in np.flatnonzero((high >= 300) & (low <= 0.3 * high) & (flow[1:] > rig.stopped_kg_s)) + 1:
        first = int(np.searchsorted(second, second[index] - _BEFORE_S, "right")) - 1
        if first < 0 or run[first] != run[index] or index - first < 2:
            continue
        band, span = 0.1 * high[index - 1], slice(index, int(np.searchsorted(second, second[index] + _LONGEST_S)))
        if np.ptp(irradiance[first:index]) > band or np.ptp(flow[first : index + 1]) > 0.05 * flow[index]:
            continue
        held = (np.abs(irradiance[span] - irradiance[index]) <= band) & (run[span] == run[index])
        held &= (np.abs(flow[span] / flow[index] - 1) <= 0.05) & (np.abs(inlet[span] - inlet[index - 1]) <= 1)
        stop = index + int(np.argmin(np.append(held, False)))
        step = second[index] - second[index - 1]
        tau = _response(second[index:stop] - second[index], rise[index:stop], rise[first:index], step)
        if tau and (rise[stop - 1] - rise[index - 1]) * (irradiance[index] - irradiance[index - 1]) > 0:
            kind = "cover" if irradiance[index] < irradiance[index - 1] else "uncover"
            responses.append((index, kind, float(flow[index:stop].mean()), tau, step / math.sqrt(12)))
    if not responses:
        return None
    places, *columns = zip(*responses, strict=True)
    names = ("step", "mass_flow_kg_s", "time_constant_s", "time_constant_u")
    steps = [pl.Series(name, values) for name, values in zip(names, columns, strict=True)]
    return rows[["day", "time", "file", "line"]][np.flatnonzero(usable)[list(places)]].hstack(steps)


def _response(second: Floats, rise: Floats, earlier: Floats, step_s: float) -> float | None:
    start = float(earlier[len(earlier) // 2 :].mean())
    # Only after its dead time is the response an exponential. That supplies the final value, which a test cuts short.
    first = int(np.argmax(np.abs(rise - start) > 0.15 * abs(rise[-1] - start))) if len(rise) else 0
    if len(second) - first < 6:
        return None
    since, tail = second[first:] - second[first], rise[first:]
    taus = np.geomspace(step_s / 4, 3 * since[-1], 400)
    decays = np.exp(-since / taus[:, None])
    centred = decays - decays.mean(axis=1, keepdims=True)
    amplitudes = (centred * tail).sum(axis=1) / (centred**2).sum(axis=1)
    misfits = ((amplitudes[:, None] * centred - (tail - tail.mean())) ** 2).sum(axis=1)
    best = int(np.argmin(misfits))
    tau, amplitude, misfit = taus[best], amplitudes[best], misfits[best]
    final = tail.mean() - amplitude * decays[best].mean()
    change = start - final
    settled = np.ptp(earlier) < 0.1 * abs(change) and abs(change) > 0.5
    if not settled or amplitude / change <= 0 or misfit > 0.03 * np.var(tail) * len(tail) or since[-1] < 1.5 * tau:
        return None
    begins, left = second[first] + tau * math.log(amplitude / change), (rise - final) / change
    past = int(np.argmax(left < 1 / math.e))
    if past == 0 or left[past] <= 0:
        return None
    pair = [past, past - 1]
    crossing = np.interp(-1, np.log(left[pair]), second[pair]) if past > first else begins + tau
    # The step fell after the last row, and before both the next and the exponential's beginning. The dead time
    # belongs to the time constant, and no row shows where it starts: take the middle.
    return float(crossing - (min(0.0, max(-step_s, begins)) - step_s) / 2)

"""Periods for the quasi-dynamic method: means over fixed stretches of the clock."""

import numpy as np
import polars as pl

from ..schemas.channels import DARK_W_M2
from .arrays import floats, over_spans, ratio, run_starts, span_means, span_sums
from .light import BEAM, DIFFUSE, G
from .periods import Rules, period_table
from .rig import Rig
from .steady import usable_rows

# sunrig's own choices: the model is for a sunlit collector at a fixed flow, and Kb fails towards grazing light.
IRRADIANCE_MIN_W_M2 = 300
INCIDENCE_MAX_DEG = 70
FLOW_BAND = 0.10
COVERAGE_MIN = 0.9


def dynamic_periods(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame | None:
    rows = usable_rows(rows, rig)
    window_s, second, mean = rig.campaign.test.averaging_min * 60, pl.col("second"), pl.col("t_mean_c")
    # A central difference: a backward one lags by half a step, and badly understates the heat capacity.
    inside = ~pl.col("after_gap") & ~pl.col("after_gap").shift(-1, fill_value=True)
    slant = 1 / pl.col("incidence_angle_deg").clip(0, 80).radians().cos() - 1
    rows = rows.with_columns(
        t_mean_rate_k_s=pl.when(inside).then((mean.shift(-1) - mean.shift()) / (second.shift(-1) - second.shift())),
        beam_slant_w_m2=pl.col(BEAM if rig.splits_light else G) * slant,
        window=(second // window_s).cast(pl.Int64) * 2 + pl.col("day").cast(pl.Int64) % 2,
    )
    if rows.is_empty():
        return None
    starts = run_starts(rows["window"])
    stops = np.append(starts[1:], rows.height)
    seconds = floats(rows["duration_s"])
    sunlit = span_means(floats(rows[G]), seconds, starts, stops) >= DARK_W_M2
    starts, stops = starts[sunlit], stops[sunlit]

    def average(name: str) -> np.ndarray:
        return span_means(floats(rows[name]), seconds, starts, stops)

    def greatest(values: np.ndarray) -> np.ndarray:
        return over_spans(np.fmax, values, starts, stops)

    flows, flow = floats(rows["mass_flow_kg_s"]), average("mass_flow_kg_s")
    swing = ratio(np.maximum(greatest(flows) - flow, flow + greatest(-flows)), flow)
    needed = [
        "t_mean_rate_k_s",
        *([BEAM, DIFFUSE] if rig.has("irradiance_beam", "irradiance_diffuse") else []),
    ]
    whole = rows.select(pl.all_horizontal(pl.col(needed).is_not_null())).to_series().to_numpy()
    # Where the step does not divide the window, a window may hold one row fewer.
    expected = np.maximum(window_s // np.round(greatest(seconds), 3), 1) * greatest(seconds)
    # A pump that has just started flushes out fluid that stood in the sun, so it must have run a window before.
    earlier = np.searchsorted(floats(rows["second"]), floats(rows["second"])[starts] - window_s)
    rules: Rules = {
        "coverage_min": (
            span_sums(seconds * whole, starts, stops) / np.minimum(expected, window_s),
            COVERAGE_MIN,
        ),
        "flow_min": (over_spans(np.fmin, flows, earlier, stops), rig.stopped_kg_s),
        "flow_band": (np.where(flow > rig.stopped_kg_s, swing, 0), FLOW_BAND),
        "irradiance_min": (average(G), IRRADIANCE_MIN_W_M2),
    }
    if rig.campaign.collector.flat:
        rules["incidence"] = (average("incidence_angle_deg"), INCIDENCE_MAX_DEG)
    if rig.has("shaded"):
        rules["shaded"] = (greatest(floats(rows["shaded"])), 0)
    return period_table(rows, starts, stops, rules, rig)

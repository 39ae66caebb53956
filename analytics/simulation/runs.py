"""The unbroken runs through which a collector can be simulated, and forecasts of days that a fit has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..array_types import Floats, Indices
from ..arrays import floats, rates, run_spans, series, span_means, steps_s
from ..curves.model_fit import Forecast
from ..rig import Rig
from ..rows.incident_light import BEAM, DIFFUSE, TWO_ANGLES, G, beam_slant
from ..rows.period_means import needed_columns
from ..rows.timeline import GAP_FACTOR, HARMLESS_GAP_S
from ..statistics.error_propagation import Values
from .nodes import Inputs

_INPUTS = (
    *("t_in_c", "t_out_c", "t_mean_c", "t_amb_c", "wind_m_s", "longwave_w_m2", "capacity"),
    *(G, BEAM, DIFFUSE, "beam_slant_w_m2", "incidence_angle_deg", *TWO_ANGLES, "duration_s"),
)
_FINEST_S = 20  # Faster rows are simulated in means of this length, which divides every period.
_LEAST_HISTORY_S = 300
_FOLDS = 5
Simulation = Callable[[Values, Inputs], Floats]


def in_runs(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Return the rows that can be simulated, divided into unbroken runs.

    It reads only what `performance` stores, so that a fit finds the runs that its periods were chosen in.

    Adds `second`, `after_gap`, `blocked`, `capacity`, `history_s`, and `settling_s`: the history after which the
    unknown state at a run's start no longer shows.
    """
    config, time, duration = rig.campaign.config, pl.col("time").dt.epoch("us"), pl.col("duration_s")
    number = pl.int_range(pl.len())
    repeat = number - pl.when(time.ne_missing(time.shift())).then(number).forward_fill()
    blocked = (pl.col("mass_flow_kg_s") <= rig.stopped_kg_s) | (pl.col("shaded") > 0)
    carried = pl.lit(config.tank_kg) if config.heats_tank else pl.col("mass_flow_kg_s")
    rows = rows.drop_nulls([*needed_columns(rig), "t_in_c"]).with_columns(
        second=time / 1e6 + repeat * duration,
        blocked=blocked.fill_null(False),
        capacity=carried * pl.col("heat_capacity_j_kg_k") / (rig.area_m2 or 1),
    )
    interval = pl.col("second").diff()
    lost = (interval > GAP_FACTOR * pl.max_horizontal(duration, duration.shift())) & (interval > HARMLESS_GAP_S)
    changed = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in ("day", "blocked"))
    rows = rows.with_columns(after_gap=changed | lost)
    history = pl.col("second") - pl.when("after_gap").then("second").forward_fill()
    if config.heats_tank:  # Its state is measured.
        return rows.with_columns(history_s=history, settling_s=0.0)
    run = pl.col("after_gap").cum_sum()
    cooling = (pl.col("capacity").clip(0).cum_sum() / pl.col("capacity").cum_count()).over(run) + rig.priors["a1"].value
    return rows.with_columns(
        history_s=history, settling_s=(3 * rig.priors["a5"].value / cooling).clip(_LEAST_HISTORY_S)
    )


@dataclass(frozen=True)
class SimulationData:
    """What a simulation is driven by and held against. Each period is a span of its entries."""

    inputs: Inputs
    starts: Indices
    stops: Indices
    settled: np.ndarray  # For each period, whether its run had lasted long enough.
    on_tank: bool

    def means(self, values: Floats) -> Floats:
        return span_means(values, self.inputs.columns["duration_s"], self.starts, self.stops)

    def misfit_w_m2(self, simulated_c: Floats) -> Floats:
        """Return each period's measured gain minus the simulated one."""
        points = self.inputs.columns
        if self.on_tank:
            return self.means(
                points["capacity"] * np.nan_to_num(rates(points["t_mean_c"] - simulated_c, self.inputs.step_s))
            )
        return self.means(points["capacity"] * (points["t_out_c"] - simulated_c))


def simulation_data(rows: pl.DataFrame, periods: pl.DataFrame, splits_irradiance: bool, rig: Rig) -> SimulationData:
    """Collect the inputs and measurements of a simulation.

    `rows` are those of `performance` on the days of `periods`, each of which begins on one of them.
    """
    rows = _filled(in_runs(rows, rig).filter(~pl.col("blocked")), splits_irradiance)
    stamp, run = pl.col("time").dt.epoch("us"), pl.col("after_gap").cum_sum().cast(pl.Int64)
    starts, stops = run_spans(rows.select(stamp // (_FINEST_S * 10**6) + run).to_series())
    weights = floats(rows["duration_s"])
    columns = {name: span_means(floats(rows[name]), weights, starts, stops) for name in (*_INPUTS, "second")}
    columns["duration_s"] = np.add.reduceat(weights, starts)
    first = rows[starts].with_columns(series("second", columns.pop("second")))
    stamps = first["time"].dt.epoch("us").to_numpy()
    begins, ends = (
        np.searchsorted(stamps, periods[name].dt.epoch("us").to_numpy(), "right") for name in ("start_time", "end_time")
    )
    begins = np.maximum(begins - 1, 0)
    settled = floats(first["history_s"] - first["settling_s"])[begins] >= -1e-6
    return SimulationData(
        Inputs(steps_s(first), columns), begins, np.maximum(ends, begins + 1), settled, rig.campaign.config.heats_tank
    )


def _filled(rows: pl.DataFrame, splits_irradiance: bool) -> pl.DataFrame:
    """Fill a blank in a lesser input with the last reading, so that it does not end a run."""

    def held(values: pl.Expr) -> pl.Expr:
        return values.forward_fill().backward_fill()

    share = held(pl.when(pl.col(G) > 0).then(pl.col(DIFFUSE) / pl.col(G)).clip(0, 1))
    rows = rows.with_columns(held(pl.col("wind_m_s", "longwave_w_m2", "incidence_angle_deg", *TWO_ANGLES)))
    rows = rows.with_columns(pl.col(DIFFUSE).fill_null(share * pl.col(G)))
    rows = rows.with_columns(pl.col(BEAM).fill_null(pl.col(G) - pl.col(DIFFUSE)))
    return rows.with_columns(beam_slant_w_m2=beam_slant(BEAM if splits_irradiance else G))


def folds_of(periods: pl.DataFrame) -> Floats:
    """Return each period's fold for cross-validation. Every fifth day is left out in turn."""
    return floats(periods["day"].rle_id()) % _FOLDS


def forecast(
    data: SimulationData, folds: Floats, fitted_without: Callable[[float], Values], run: Simulation
) -> Forecast:
    predicted = Forecast(np.full(len(folds), np.nan), np.full(len(folds), np.nan))
    for fold in np.unique(folds).tolist():
        simulated_c, out = run(fitted_without(fold), data.inputs), (folds == fold) & data.settled
        predicted.outlet_c[out], predicted.misfit_w_m2[out] = (
            data.means(simulated_c)[out],
            data.misfit_w_m2(simulated_c)[out],
        )
    return predicted

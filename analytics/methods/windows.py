"""Stretches that the user picked as points. They count whatever limits they break, and those are listed."""

from itertools import pairwise

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2
from ..array_types import Indices
from ..arrays import floats, run_spans, run_starts, span_sums
from ..curves.efficiency_curves import fit_each_flow_rate
from ..rig import Rig
from ..rows.incident_light import G
from ..rows.period_means import period_table
from .interface import Method
from .missing_inputs import missing_for_curve
from .steady_limits import check_limits, columns_of, joined_rules, steady_state_rows

COVERAGE_MIN = 0.9


def window_spans(rows: pl.DataFrame, rig: Rig) -> tuple[Indices, Indices]:
    """Return the rows of each window, both ends included.

    A row that two share goes to the first; midnight splits one.
    """
    stamps, midnights = rows["time"].dt.epoch("us").to_numpy(), run_starts(rows["day"])
    spans, taken = [], 0
    for start, end in sorted(window.microseconds(rig.campaign.zone) for window in rig.campaign.config.windows):
        first, stop = max(int(np.searchsorted(stamps, start)), taken), int(np.searchsorted(stamps, end, "right"))
        if first < stop:
            spans += pairwise([first, *midnights[(midnights > first) & (midnights < stop)].tolist(), stop])
            taken = stop
    starts, stops = np.array(spans, np.intp).reshape(-1, 2).T
    return starts, stops


def window_periods(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame | None:
    """Make a period of each window. It is rejected only in the dark, or with the pump off."""
    rows = steady_state_rows(rows, rig)
    starts, stops = window_spans(rows, rig)
    if not len(starts):
        return None
    columns, rules_by_day = columns_of(rows), []
    for first, stop in zip(*run_spans(rows["day"]), strict=True):
        if (in_day := (starts >= first) & (starts < stop)).any():
            day = {name: values[first:stop] for name, values in columns.items()}
            rules_by_day.append(check_limits(day, starts[in_day] - first, stops[in_day] - first, rig))
    second, seconds = columns["second"], floats(rows["spanned_s"])
    length_s = second[stops - 1] - second[starts] + (seconds[starts] + seconds[stops - 1]) / 2
    rules = joined_rules(rules_by_day) | {"coverage_min": (span_sums(seconds, starts, stops) / length_s, COVERAGE_MIN)}
    running = (pl.col("mass_flow_kg_s") > rig.stopped_kg_s).fill_null(True)
    return period_table(rows, starts, stops, rules, rig).with_columns(
        accepted=running & (pl.col(G) >= DARK_W_M2), picked=True
    )


METHOD = Method(choose_periods=window_periods, fit=fit_each_flow_rate, missing_input=missing_for_curve)

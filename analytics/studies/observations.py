"""From the rows of a study's runs to the observations that its model is fitted to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...schemas.attributes import AttributeValue
from ..array_types import Flags, Floats, Indices
from ..arrays import Columns, flags, floats, or_zero, rates, run_spans, span_means, unix_s
from ..rig import Rig

# The columns of `performance` that are read.
COLUMNS = (
    *("time", "day", "duration_s", "useful_gain_w", "t_in_c", "t_mean_c", "t_amb_c", "wind_m_s", "longwave_w_m2"),
    *("mass_flow_kg_s", "density_kg_m3", "heat_capacity_j_kg_k", "shaded", "sun_elevation_deg", "incidence_angle_deg"),
    *("irradiance_w_m2", "irradiance_diffuse_w_m2", "ghi_w_m2"),
)
LEAST_IRRADIANCE_W_M2 = {True: 200, False: 100}  # For a flat collector, and for a curved one.
ASSUMED_AMBIENT_C = 20
_GREATEST_ANGLE_DEG = 70
_MEAN_S = 600  # Rows that are closer together are averaged over this time.
_WARM_UP_S = 300
_LONGEST_STEP_S = 7200
_LIGHT = ("irradiance", "slant", "bend", "diffuse", "high_sun")


@dataclass(frozen=True)
class StudyRun:
    """One run, with its level of each factor and its rows of `performance` in order of time."""

    number: int
    rig: Rig
    levels: Mapping[str, AttributeValue]
    rows: pl.DataFrame

    @property
    def collector(self) -> str:
        return self.rig.campaign.config.collector

    @property
    def site(self) -> str:
        return self.rig.campaign.config.site

    @property
    def light_kind(self) -> tuple[str, ...]:
        """Return what collectors have in common if one sky gives them the same irradiance."""
        collector = self.rig.campaign.collector
        if collector.flat:
            return ("beam" if collector.concentrates else "plane",)
        return (self.collector, "one sensor" if self.rig.incident == "plane" else "surface")


@dataclass(frozen=True)
class Observations:
    """Rows or 10-minute means of the runs that have any, in order of day. Powers are in W/m².

    Without dates, each run counts as a day of its own.
    """

    runs: list[StudyRun]
    area_bases: list[str | None]  # For each run.
    area_scales: list[float]  # For each run: its own reference area over the one that is used here.
    columns: dict[str, Floats]
    run: Indices
    day: Indices  # Counted from 0, and apart for each site.

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    @cached_property
    def run_day(self) -> Indices:
        """Return each observation's unit of replication, which is one run on one day."""
        return np.unique(self.day * len(self.runs) + self.run, return_inverse=True)[1]

    def of_runs(self, values: Sequence[float] | Sequence[bool] | np.ndarray) -> np.ndarray:
        """Spread one value for each run over its observations."""
        return np.asarray(values)[self.run]

    def run_means(self, values: Floats) -> Floats:
        return np.bincount(self.run, values) / np.bincount(self.run)

    def days_of(self, chosen_runs: Flags) -> int:
        return len(np.unique(self.day[chosen_runs[self.run]]))


def observations_of(runs: Sequence[StudyRun]) -> Observations | None:
    """Return the observations of all runs on one kind of area, or None if no run has a usable row."""
    usable = [(run, columns) for run in runs if (columns := _run_columns(run))]
    if not usable:
        return None
    # A run without the air's temperature cannot be set beside runs that are corrected for it.
    usable = [(run, columns) for run, columns in usable if columns["has_ambient"].all()] or usable
    kept = [run for run, _ in usable]
    bases, scales = _common_area([run.rig for run in kept])
    for (run, columns), scale in zip(usable, scales, strict=True):
        for name in ("gain", "capacity_rate", *(() if run.rig.power_follows_area else _LIGHT)):
            columns[name] = columns[name] * scale
    joined = {name: np.concatenate([columns[name] for _, columns in usable]) for name in usable[0][1]}
    run_index = np.repeat(np.arange(len(kept)), [len(columns["gain"]) for _, columns in usable])
    site = np.unique([run.site for run in kept], return_inverse=True)[1][run_index]
    day_key = np.where(np.isnan(joined["date"]), -1e6 - run_index, joined["date"]) * len(kept) + site
    day = np.unique(day_key, return_inverse=True)[1]
    order = np.argsort(day, kind="stable")
    in_order = {name: values[order] for name, values in joined.items()}
    return Observations(kept, bases, scales, in_order, run_index[order], day[order])


def _common_area(rigs: Sequence[Rig]) -> tuple[list[str | None], list[float]]:
    """Choose the kind of area that is known for most runs. A run that lacks it keeps its own.

    Different shapes are compared on their absorbers, as everywhere.
    """
    in_use = [basis for basis, _ in Counter(rig.area_basis for rig in rigs).most_common()]
    mixes_shapes = len({"flat" if rig.campaign.collector.flat else rig.campaign.config.collector for rig in rigs}) > 1
    candidates = ["absorber"] if mixes_shapes else [*in_use, "absorber", "aperture", "gross"]
    common = max(candidates, key=lambda basis: sum(basis in rig.areas_m2 for rig in rigs))
    bases = [common if common in rig.areas_m2 else rig.area_basis for rig in rigs]
    return bases, [(rig.area_m2 or 0) / rig.areas_m2[basis or ""] for rig, basis in zip(rigs, bases, strict=True)]


def _run_columns(run: StudyRun) -> dict[str, Floats] | None:
    rig, config = run.rig, run.rig.campaign.config
    if not run.rows.height or not rig.area_m2:
        return None
    read = Columns.of(run.rows)
    is_running = ~(read["mass_flow_kg_s"] <= rig.stopped_kg_s) & ~(read["shaded"] > 0)
    needed = ["useful_gain_w", "irradiance_w_m2"]
    needed += [name for name in ("t_in_c", "t_amb_c") if np.isfinite(read[name]).any()]
    rows = run.rows.filter(pl.Series(is_running & np.isfinite([read[name] for name in needed]).all(axis=0)))
    if not rows.height:
        return None
    columns, second = _quantities(rows, rig), unix_s(rows["time"])
    step_s = _steps_s(rows, second) if config.method != "points" or config.heats_tank else np.full(rows.height, np.inf)
    if not config.heats_tank:
        settled = _is_settled(columns["capacity_rate"], second, step_s, rig)
        step_s = np.where(np.roll(settled, 1), step_s, np.inf)[settled]
        columns, second = {name: values[settled] for name, values in columns.items()}, second[settled]
    columns["warming_k_s"] = or_zero(rates(columns["t_mean_c"], step_s))
    if config.heats_tank:
        columns |= {name: _across_neighbours(columns[name], step_s) for name in _LIGHT}
    joined = np.isfinite(step_s)
    if joined.any() and np.median(step_s[joined]) < 0.75 * _MEAN_S:
        columns, joined = _ten_minute_means(columns, second, joined)
    # The outlet lags behind a change of light or of inlet by more than the model knows.
    stored = rig.priors["a5"].value * columns["warming_k_s"]
    columns["unsteadiness"] = _off_line(columns["irradiance"], joined) + _off_line(stored, joined)
    keep = columns["irradiance"] >= LEAST_IRRADIANCE_W_M2[rig.campaign.collector.flat]
    keep &= ~(columns["angle_deg"] > _GREATEST_ANGLE_DEG)
    return {name: values[keep] for name, values in columns.items()} if keep.any() else None


def _quantities(rows: pl.DataFrame, rig: Rig) -> dict[str, Floats]:
    read, config, area_m2 = Columns.of(rows), rig.campaign.config, rig.area_m2 or 1
    irradiance, is_flat = read["irradiance_w_m2"], rig.campaign.collector.flat
    diffuse = np.clip(or_zero(read["irradiance_diffuse_w_m2"]), 0, np.maximum(irradiance, 0)) * rig.splits_irradiance
    angle_deg = read["incidence_angle_deg"] if is_flat else np.full(rows.height, np.nan)
    secant = or_zero(1 / np.cos(np.radians(np.clip(angle_deg, 0, 75))) - 1)
    ambient = np.where(np.isnan(read["t_amb_c"]), ASSUMED_AMBIENT_C, read["t_amb_c"])
    inlet = np.where(np.isnan(read["t_in_c"]), ambient, read["t_in_c"])
    # Without a temperature rise, the inlet stands for the mean, as it would at an unlimited flow.
    has_flow = np.isfinite(read["mass_flow_kg_s"] + read["t_mean_c"]) & (not config.heats_tank)
    by_volume = "mass_flow" not in config.channels
    return {
        "gain": read["useful_gain_w"] / area_m2,
        "irradiance": irradiance,
        "diffuse": diffuse,
        "slant": (irradiance - diffuse) * secant,
        "bend": (irradiance - diffuse) * secant * (1 - secant),
        "high_sun": irradiance * or_zero(np.sin(np.radians(read["sun_elevation_deg"])) - 0.7) * (not is_flat),
        "angle_deg": angle_deg,
        "ghi": or_zero(read["ghi_w_m2"]),
        "t_in_c": inlet,
        "t_mean_c": np.where(np.isnan(read["t_mean_c"]), inlet, read["t_mean_c"]),
        "t_amb_c": ambient,
        "has_ambient": np.isfinite(read["t_amb_c"] + read["t_in_c"]).astype(float),
        "wind_m_s": read["wind_m_s"],
        "net_longwave": read["longwave_w_m2"] - 5.670374e-8 * (ambient + 273.15) ** 4,
        "capacity_rate": np.where(has_flow, read["mass_flow_kg_s"] * read["heat_capacity_j_kg_k"] / area_m2, np.nan),
        # In kg/s or in L/s, whichever the rig sets or measures.
        "flow": np.where(has_flow, read["mass_flow_kg_s"] * (1000 / read["density_kg_m3"] if by_volume else 1), np.nan),
        "date": floats(rows["day"].cast(pl.Int32)),
    }


def _steps_s(rows: pl.DataFrame, second: Floats) -> Floats:
    """Return the time since the row before, which is infinite after a gap and on a new day."""
    step_s, duration_s = np.diff(second, prepend=np.nan), floats(rows["duration_s"])
    usual_s = np.fmax(duration_s, np.roll(duration_s, 1))
    same_day = flags(rows["day"] == rows["day"].shift(), False)
    is_joined = same_day & (step_s >= 0) & (step_s <= np.clip(1.9 * usual_s, _WARM_UP_S, _LONGEST_STEP_S))
    return np.where(is_joined, step_s, np.inf)


def _across_neighbours(values: Floats, step_s: Floats) -> Floats:
    """Return the mean from the row before to the row after, which is the time that a tank's gain is taken over."""
    integral = np.cumsum((values + np.roll(values, 1)) / 2 * np.where(np.isfinite(step_s), step_s, 0))
    means = rates(integral, step_s)
    return np.where(np.isnan(means), values, means)


def _stretches(second: Floats, joined: Flags) -> tuple[Indices, Floats]:
    """Return each row's unbroken stretch, and the time since that began."""
    stretch = np.cumsum(~joined) - 1
    return stretch, or_zero(second - second[~joined][stretch])


def _is_settled(capacity_rate: Floats, second: Floats, step_s: Floats, rig: Rig) -> Flags:
    """Tell whether the collector's state at the start of a stretch no longer shows. A short stretch is kept whole."""
    stretch, history_s = _stretches(second, np.isfinite(step_s))
    settling_s = 3 * rig.priors["a5"].value / (capacity_rate + rig.priors["a1"].value)
    settled = history_s >= np.fmax(settling_s, _WARM_UP_S)
    return settled | (np.bincount(stretch, settled) < 2)[stretch]


def _ten_minute_means(columns: dict[str, Floats], second: Floats, joined: Flags) -> tuple[dict[str, Floats], Flags]:
    stretch, history_s = _stretches(second, joined)
    starts, stops = run_spans(stretch * 1000 + history_s // _MEAN_S)
    means = {name: span_means(values, np.ones(len(second)), starts, stops) for name, values in columns.items()}
    return means, joined[starts]


def _off_line(values: Floats, joined: Flags) -> Floats:
    """Return how far each value lies from the mean of its two neighbours. A stretch's ends take their neighbour's."""
    has_next = np.append(joined[1:], False)
    distance = np.abs(values - (np.roll(values, 1) + np.roll(values, -1)) / 2) * (joined & has_next)
    return distance + np.roll(distance, -1) * (has_next & ~joined) + np.roll(distance, 1) * (joined & ~has_next)

"""What a campaign gained in all, whatever its method. It rests on no model, and holds for its conditions only."""

import numpy as np
import polars as pl

from ..schemas.channels import DARK_W_M2
from ..schemas.tables.fits import SummaryRecord
from .array_types import Floats
from .arrays import Columns, filtered, floats, greatest, is_known, ratio, span_means
from .rig import Rig
from .rows.daily_energy import ELECTRICITY, HEAT, SAMPLING, Energies, energy_budget, outputs_of, uncertainties
from .rows.incident_light import G


def summary_of(days: pl.DataFrame, budget: pl.DataFrame, points: list[pl.DataFrame], rig: Rig) -> SummaryRecord | None:
    """Summarise a campaign from `test_days` and `day_budget`, or from `points` where its rows are no log."""
    days = filtered(days, is_known(days["useful_energy_kwh"]))
    if days.is_empty():
        return _of_points(pl.concat(points, how="diagonal_relaxed"), rig)
    moved, sources, changes = {}, budget["source"].to_numpy(), Columns.of(budget)
    names = [name for output in outputs_of(rig) for name in (output.energy, output.paired, output.incident)]
    for source in dict.fromkeys(sources.tolist()):
        # An instrument errs alike on every day, and sampling anew on each.
        add = _in_quadrature if source == SAMPLING else _total
        moved[source] = {name: add(changes[name][sources == source]) for name in names}
    by_day = Columns.of(
        days,
        useful_kwh=floats(days["useful_energy_kwh"]),
        electric_kwh=floats(days["electric_energy_kwh"]),
        paired_electric_kwh=floats(days["electric_efficiency"] * days["electric_incident_kwh"]),
    )
    energies = {name: _total(by_day[name]) for name in names}
    covered_h = float(floats(days["covered_h"]).sum())
    if energies["paired_incident_kwh"][0] * 1000 < DARK_W_M2 * (rig.area_m2 or 0) * covered_h / 10:
        energies["paired_incident_kwh"] *= 0  # A pyranometer's offset in a test with no sun.
    summary = _summary(energies, moved, days, floats(days["excess_k"]), floats(days["paired_incident_kwh"]), rig)
    summary.days, summary.covered_h = days.height, covered_h
    summary.useful_energy_kwh = _finite_item(energies["useful_kwh"])
    summary.useful_energy_u = _finite_item(uncertainties(energies, moved, HEAT)[0])
    summary.incident_energy_kwh = _finite_item(energies["paired_incident_kwh"])
    if rig.has("electric_power"):
        summary.electric_energy_kwh = _finite_item(energies[ELECTRICITY.energy])
        summary.electric_energy_u = _finite_item(uncertainties(energies, moved, ELECTRICITY)[0])
    return summary


def _of_points(points: pl.DataFrame, rig: Rig) -> SummaryRecord | None:
    points = points.drop_nulls("useful_gain_w")
    if (points[G] >= DARK_W_M2).any():
        points = points.filter(pl.col(G) >= DARK_W_M2)
    else:
        points = points.with_columns(pl.col(G) * 0)
    if points.is_empty():
        return None
    energies, moved = energy_budget(points, np.ones(points.height), np.array([0]), np.array([points.height]), rig)
    return _summary(energies, moved, points, floats(points["t_in_c"] - points["t_amb_c"]), floats(points[G]), rig)


def _weighted(values: Floats, weights: Floats) -> float | None:
    return _finite_item(span_means(values, weights, np.array([0]), np.array([len(values)])))


def _summary(
    energies: Energies, moved: dict[str, Energies], parts: pl.DataFrame, excess_k: Floats, irradiance: Floats, rig: Rig
) -> SummaryRecord:
    config, peak_c = rig.campaign.config, greatest(parts["t_out_peak_c"])
    thermometer = next(
        (instrument for instrument in rig.instruments if instrument.channel == rig.peak_channel and peak_c is not None),
        None,
    )
    summary = SummaryRecord(
        campaign=rig.campaign.name,
        origin=rig.campaign.origin,
        efficiency=_finite_item(ratio(energies["paired_useful_kwh"], energies["paired_incident_kwh"])),
        efficiency_u=_finite_item(uncertainties(energies, moved, HEAT)[1]),
        excess_k=_weighted(excess_k, irradiance),
        t_out_peak_c=peak_c,
        t_out_peak_u=thermometer.relative * abs(peak_c or 0) + thermometer.absolute if thermometer else None,
        scatter_only=not rig.campaign.instruments,
        assumed_instruments=[item.channel for item in rig.instruments if item.is_assumed and item.channel in moved]
        or None,
        net_of_tank=config.heats_tank,
        on_beam=rig.concentrates,
    )
    if rig.has("electric_power"):
        summary.electric_efficiency = _finite_item(ratio(energies[ELECTRICITY.paired], energies[ELECTRICITY.incident]))
        summary.electric_efficiency_u = _finite_item(uncertainties(energies, moved, ELECTRICITY)[1])
    return summary


def _total(values: Floats) -> Floats:
    return np.array([np.nansum(values) if np.isfinite(values).any() else np.nan])


def _in_quadrature(values: Floats) -> Floats:
    return np.sqrt(_total(values**2))


def _finite_item(value: Floats) -> float | None:
    return float(value[0]) if np.isfinite(value[0]) else None

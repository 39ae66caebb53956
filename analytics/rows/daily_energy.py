"""Energies for each local day, and how each source of error moves them. Gaps are reported and never bridged."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ..array_types import Flags, Floats, Indices
from ..arrays import (
    flags,
    floats,
    is_known,
    or_zero,
    over_spans,
    ratio,
    run_spans,
    run_starts,
    series,
    span_means,
    span_sums,
    starts_run,
    unix_s,
    unix_us,
    where_known,
)
from ..rig import Rig
from .incident_light import G
from .instrument_errors import ELECTRIC, GAIN, shifts

J_PER_KWH = 3.6e6
SAMPLING = "sampling"
Energies = dict[str, Floats]  # By the columns of `day_budget`.


class Output(NamedTuple):
    """The names of a power, of its energy, and of that and the incident energy on the rows that have both."""

    power: str
    energy: str
    paired: str
    incident: str


HEAT = Output(GAIN, "useful_kwh", "paired_useful_kwh", "paired_incident_kwh")
ELECTRICITY = Output(ELECTRIC, "electric_kwh", "paired_electric_kwh", "electric_incident_kwh")


def outputs_of(rig: Rig) -> list[Output]:
    return [HEAT, ELECTRICITY] if rig.has("electric_power") else [HEAT]


def energy_budget(
    rows: pl.DataFrame, seconds: Floats, starts: Indices, stops: Indices, rig: Rig
) -> tuple[Energies, dict[str, Energies]]:
    """Return the energies of spans of rows, and how far each instrument moves them."""
    # Light is never negative. Summed over a night, a pyranometer's offset would take 1–2 % off the day.
    irradiance, area = np.maximum(floats(rows[G]), 0), rig.area_m2 or np.nan
    powers = {output: floats(rows[output.power]) for output in outputs_of(rig)}

    def energies(powers_w: dict[Output, Floats], incident_w: Floats) -> Energies:
        watts = {}
        for output, power_w in powers_w.items():
            watts[output.energy], watts[output.paired] = power_w, where_known(power_w, incident_w)
            watts[output.incident] = where_known(incident_w, power_w)
        return {name: span_sums(power_w * seconds, starts, stops) / J_PER_KWH for name, power_w in watts.items()}

    moved = {}
    for instrument, changes in shifts(rows, rig).items():
        if by := {name: or_zero(change) for name, change in changes.items() if name in (GAIN, ELECTRIC, G, "area_m2")}:
            incident = by.get(G, 0) * (irradiance > 0) * area + by.get("area_m2", 0) * irradiance
            changed = {output: by.get(output.power, 0) + 0 * power_w for output, power_w in powers.items()}
            moved[instrument.channel] = energies(changed, incident)
    return energies(powers, irradiance * area), moved


def uncertainties(energies: Energies, moved: dict[str, Energies], output: Output) -> tuple[Floats, Floats]:
    """Return the standard uncertainties of an output's energy and of its efficiency."""
    incident, nothing = energies[output.incident], 0 * energies[output.energy]
    efficiency = ratio(energies[output.paired], incident)
    of_efficiency = [ratio(by[output.paired] - efficiency * by[output.incident], incident) for by in moved.values()]
    return (
        _root_sum_square([nothing, *(by[output.energy] for by in moved.values())]),
        _root_sum_square([nothing, *of_efficiency]),
    )


def _sampling(
    rows: pl.DataFrame, output: Output, efficiency: Floats, starts: Indices, stops: Indices, rig: Rig
) -> Energies:
    """Estimate the error of each day's energies that comes from sampling.

    A reading misses what happened since the last, about as much as it departs from its neighbours' mean.
    """
    seconds, joined = floats(rows["duration_s"]), ~flags(rows["after_gap"], True)
    counted = joined & np.append(joined[1:], False) & (floats(rows["shift_s"]) == 0)  # A mean misses nothing.
    gain = floats(rows[output.power])
    if rig.campaign.config.heats_tank and output is HEAT:  # Nor does a tank.
        gain = where_known(np.zeros(rows.height), gain)
    expected = np.repeat(efficiency, stops - starts) * np.maximum(floats(rows["incident_power_w"]), 0)

    def missed_kwh(watts: Floats, readings: Indices | None = None) -> Floats:
        """Estimate each day's missed energy. Each row is a reading, unless `readings` gives their first rows."""
        if readings is None:
            squares = np.where(counted, (np.diff(watts, 2, prepend=0, append=0) * seconds) ** 2 / 6, np.nan)
        else:
            ends, squares = np.append(readings[1:], len(watts)), np.full(len(watts), np.nan)
            # The light's trend is in the gain too, and cancels. What is left is all error.
            errors = span_means(watts, seconds, readings, ends)
            change = np.where(joined[readings], np.diff(errors, prepend=0), np.append(np.diff(errors), np.nan))
            squares[readings] = (change * span_sums(seconds, readings, ends)) ** 2 / 2
        return np.sqrt(span_sums(squares, starts, stops)) / J_PER_KWH

    borrowed = (
        np.union1d(run_starts(rows["irradiance_read_s"]), starts) if "irradiance_read_s" in rows.columns else None
    )
    paired = missed_kwh(gain - expected, borrowed)
    return {output.energy: missed_kwh(gain), output.paired: paired, output.incident: 0 * paired}


def _root_sum_square(parts: list[Floats]) -> Floats:
    """Combine independent errors. The result is NaN where none is known, which is not the same as no error."""
    total = np.sqrt(np.nansum(np.square(parts), axis=0))
    return np.where(total > 0, total, np.nan)


def day_tables(rows: pl.DataFrame, rig: Rig) -> dict[str, pl.DataFrame]:
    """Return `test_days` and `day_budget`, from `performance` rows that are sorted by time."""
    starts, stops = run_spans(rows["day"])
    energies, moved = energy_budget(rows, floats(rows["duration_s"]), starts, stops, rig)
    efficiencies = {output: ratio(energies[output.paired], energies[output.incident]) for output in outputs_of(rig)}
    moved[SAMPLING] = {}
    for output, efficiency in efficiencies.items():
        moved[SAMPLING] |= _sampling(rows, output, efficiency, starts, stops, rig)
    totals = _totals(rows, starts, stops, rig) | {name: energies[name] for name in (HEAT.paired, HEAT.incident)}
    totals["useful_energy_kwh"], totals["efficiency"] = energies[HEAT.energy], efficiencies[HEAT]
    totals["useful_energy_u"], totals["efficiency_u"] = uncertainties(energies, moved, HEAT)
    if ELECTRICITY in efficiencies:
        totals["electric_energy_kwh"], totals["electric_efficiency"] = (
            energies[ELECTRICITY.energy],
            efficiencies[ELECTRICITY],
        )
        totals["electric_energy_u"], totals["electric_efficiency_u"] = uncertainties(energies, moved, ELECTRICITY)
        totals[ELECTRICITY.incident] = energies[ELECTRICITY.incident]
    day, first_time = rows[["day", "time"]][starts].get_columns()
    days = [
        day,
        first_time.alias("first_time"),
        rows["time"][stops - 1].alias("last_time"),
        pl.Series("rows", stops - starts, pl.Int64),
        pl.Series("gaps", np.where(totals["gap_h"] > 0, np.maximum(_gap_counts(rows, starts), 1), 0).astype(np.int32)),
        *(series(name, values) for name, values in totals.items()),
    ]
    changes = {name: np.array([change[name] for change in moved.values()]) for name in energies}
    source_index, day_index = np.nonzero(~np.isnan(changes["useful_kwh"]))
    budget = [
        day[day_index],
        pl.Series("source", list(moved))[source_index],
        *(series(name, kwh[source_index, day_index]) for name, kwh in changes.items()),
    ]
    return {"test_days": pl.DataFrame(days), "day_budget": pl.DataFrame(budget)}


def _totals(rows: pl.DataFrame, starts: Indices, stops: Indices, rig: Rig) -> dict[str, Floats]:
    seconds, gain = floats(rows["duration_s"]), floats(rows[GAIN])
    excluded = is_known(rows["excluded"])
    incident = np.maximum(floats(rows["incident_power_w"]), 0)
    level = np.where(excluded, np.nan, np.maximum(floats(rows["ghi_w_m2"]), 0))

    def kwh(watts: Floats) -> Floats:
        return span_sums(watts * seconds, starts, stops) / J_PER_KWH

    covered = ~np.isnan(gain * seconds)
    unix = unix_s(rows["middle"])
    edges = or_zero(floats(rows["step_s"])) / 2
    span = over_spans(np.maximum, unix + edges, starts, stops) - over_spans(np.minimum, unix - edges, starts, stops)
    spanned = span_sums(np.where(_is_accounted(rows), floats(rows["spanned_s"]), np.nan), starts, stops)
    warmest = floats(rows[f"{rig.peak_channel}_c"])
    excess = floats(rows["t_in_c"] - rows["t_amb_c"])
    return {
        "incident_energy_kwh": kwh(incident),
        "horizontal_kwh_m2": kwh(level),
        "system_energy_kwh": kwh(floats(rows["system_gain_w"])),
        "covered_h": over_spans(np.add, np.where(covered, seconds, 0), starts, stops) / 3600,
        "gap_h": np.round(np.maximum(span - or_zero(spanned), 0), 3) / 3600,
        "t_out_peak_c": over_spans(np.fmax, np.where(excluded, np.nan, warmest), starts, stops),
        "excess_k": span_means(excess, where_known(incident, gain) * seconds, starts, stops),
    }


def _is_accounted(rows: pl.DataFrame) -> Flags:
    """Tell for each row whether its time has a gain, or was excluded on purpose."""
    return is_known(rows["duration_s"]) & (is_known(rows[GAIN]) | is_known(rows["excluded"]))


def _gap_counts(rows: pl.DataFrame, day_starts: Indices) -> Indices:
    """Count each day's stretches that have no gain: rows without one, or no rows at all."""
    after_gap, kept = rows["after_gap"], is_known(rows["step_s"])
    if not kept.all():
        # A blank row between two good ones with no gap is only a logger's event, such as "host connected".
        kept |= flags(after_gap.backward_fill(), True)
    day = np.repeat(np.arange(len(day_starts)), np.diff(day_starts, append=rows.height))[kept]
    accounted = _is_accounted(rows)[kept]
    jumps = flags(after_gap, False)[kept] & starts_run(unix_us(rows["middle"])[kept])
    begins = np.where(starts_run(day), ~accounted, np.roll(accounted, 1) & (~accounted | jumps))
    return np.bincount(day[begins], minlength=len(day_starts))

"""The daily summaries that the audit validates. Each looks for one way in which valid-looking data can be wrong.

A summary has `day`, the columns that its check's expectations name, and `magnitude`: the size of the fault, which a
finding quotes. That is NULL on a day that cannot be judged.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.channels import CHANNELS, FLOW_CHANNELS, USUAL_HOTTEST_C
from ..arrays import floats
from ..physics.sun import sun_position
from ..rig import Rig
from ..rows.incident_light import BEAM, DIFFUSE, G
from ..rows.timeline import local_time
from .drift import Suspect, daily_bias, drift_summary, likely_sensor, sensor_signs

AUDITED_COLUMNS = [
    *("day", "time", "duration_s", "t_in_c", "t_out_c", "delta_t_k", "t_amb_c", "mass_flow_kg_s", "density_kg_m3"),
    *(G, BEAM, DIFFUSE, "ghi_w_m2", "dhi_w_m2", "wind_m_s", "sun_elevation_deg", "incidence_angle_deg", "shaded"),
    *("useful_gain_w", "incident_power_w", "excluded"),
]
_WATCHED = ("t_in", "t_out", "delta_t", "t_amb", "irradiance", "ghi")
_SECONDS, _GAIN = pl.col("duration_s"), pl.col("useful_gain_w")
_FLOW_UNIT_FACTORS = (3.6, 3.785, 1000 / 60, 60, 1000)
_MOST_MISSED_CHANGES = 10


class Measure(NamedTuple):
    check: str
    channel: str
    days: pl.DataFrame  # The summary; or else what `finish` needs of each day.
    finish: Callable[[pl.DataFrame], pl.DataFrame] | None = None  # For a check that compares a day with all others.
    suspect: Suspect | None = None  # The channel to name instead, if the check fails.


class DayBatch(NamedTuple):
    """AUDITED_COLUMNS of `performance` in order of time: some days, with one more on either side."""

    rows: pl.DataFrame
    first: date
    last: date


def daily_measures(
    batches: Iterable[DayBatch], days: pl.DataFrame, rejects: pl.DataFrame, residuals: pl.DataFrame, rig: Rig
) -> Iterator[Measure]:
    """Yield a summary for each check and channel. `days` is `test_days`. One batch of rows is held at a time."""
    parts: dict[tuple[str, str], list[Measure]] = defaultdict(list)
    for rows, first, last in batches:
        for measure in _measure_rows(rows, not days.is_empty(), rig):
            inner_days = measure.days.filter(pl.col("day").is_between(first, last))
            parts[measure.check, measure.channel].append(measure._replace(days=inner_days))
    day, signs = local_time(pl.col("time"), rig.campaign.zone).dt.date(), None
    for (check, channel), measures in parts.items():
        finish, whole = measures[0].finish, pl.concat([measure.days for measure in measures]).sort("day")
        if check == "impossible":
            yield from _impossible(whole, rejects.with_columns(day=day))
        elif check == "drift":
            signs = whole
        else:
            yield Measure(check, channel, finish(whole) if finish else whole)
    if days.height:
        yield Measure("gaps", "useful_gain", _gaps(days))
    if residuals.height:
        bias = daily_bias(residuals.with_columns(day=day))
        suspect = likely_sensor(bias, signs, _sensors(rig)) if signs is not None else None
        yield Measure("drift", "useful_gain", drift_summary(bias), suspect=suspect)


def _sensors(rig: Rig) -> dict[str, str | None]:
    measured = {name for source in rig.campaign.config.sources for name in source.measured}
    roles = {
        "flow": FLOW_CHANNELS,
        "irradiance": ("irradiance", "irradiance_beam", "facets", "ghi", "dni"),
        "outlet": ("t_out", "delta_t", "t_tank"),
    }
    return {role: next((name for name in channels if name in measured), None) for role, channels in roles.items()}


def _measure_rows(rows: pl.DataFrame, is_continuous: bool, rig: Rig) -> Iterator[Measure]:
    measured = {name for source in rig.campaign.config.sources for name in source.measured}
    columns = {name: CHANNELS[name].column for name in _WATCHED if name in measured}
    flow = next((name for name in FLOW_CHANNELS if name in measured), None)
    if flow:
        columns[flow] = "metered"
    metered = pl.col("mass_flow_kg_s") / (1 if flow == "mass_flow" else pl.col("density_kg_m3"))
    rows = rows.filter(pl.col("excluded").is_null()).with_columns(
        metered=metered.round_sig_figs(10),
        irradiance=pl.coalesce(G, "ghi_w_m2"),
        running=pl.col("mass_flow_kg_s") > rig.stopped_kg_s,
        unshaded=pl.col("shaded").fill_null(0) == 0,
    )
    yield Measure("impossible", "", rows.group_by("day").len("rows"))
    yield Measure("drift", "", sensor_signs(rows))
    for channel, column in columns.items():
        yield Measure("stuck", channel, _flat_runs(rows, column), partial(_stuck, channel))
        if channel.startswith("t_"):
            yield Measure("floating", channel, _floating(rows, channel, column))
        if column == "metered":
            yield Measure("unit_jump", channel, _usual_flows(rows), _flow_unit_jumps)
        elif channel in ("irradiance", "ghi"):
            peaks = rows.group_by("day").agg(peak=pl.col(column).max(), gains=_GAIN.max())
            yield Measure("unit_jump", channel, peaks, _irradiance_unit_jumps)
        elif channel == "t_amb" or (channel != "delta_t" and rig.campaign.hottest_c == USUAL_HOTTEST_C):
            medians = rows.group_by("day").agg(median_c=pl.col(column).median())
            yield Measure("unit_jump", channel, medians, partial(_fahrenheit_days, channel))
        if is_continuous and channel in ("irradiance", "ghi", "t_amb"):
            blank = pl.col(column).is_null() & _GAIN.is_not_null()
            missing_h = pl.when(blank.sum() > 1).then(_hours(blank)).otherwise(0)
            yield Measure("gaps", channel, _daily(rows, "missing_h", missing_h))
    yield from _measure_physics(rows, rig, measured, columns)
    if rig.campaign.site.latitude is not None:
        if "ghi" in measured:
            yield Measure("clock", "ghi", _clock_shifts(rows, "ghi_w_m2", rig))
        elif "irradiance" in measured and rig.aperture and not rig.campaign.tracking:
            yield Measure("clock", "irradiance", _clock_shifts(rows, G, rig))


def _flat_runs(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Count each day's runs of one value that last under an hour, and the rows of the longest other run."""
    elevation = pl.col("sun_elevation_deg")
    watched = pl.when(elevation.is_null()).then(pl.col("irradiance") > 20).otherwise(elevation > 10)
    watched = watched & pl.col(column).is_not_null()
    if column == "metered":
        watched = watched & pl.col("running")
    live = rows.select("day", "duration_s", column).filter(rows.select(watched).to_series())
    runs = live.group_by("day", pl.col(column).rle_id()).agg(rows=pl.len(), seconds=_SECONDS.sum())
    is_short, length = pl.col("seconds") < 3600, pl.col("rows")
    return runs.group_by("day").agg(
        length.sum(),
        short=is_short.sum(),
        short_rows=length.filter(is_short).sum(),
        longest=length.filter(~is_short).max(),
    )


def _stuck(channel: str, days: pl.DataFrame) -> pl.DataFrame:
    """Pair each day's longest flat run with the longest that the channel's usual rate of change allows."""
    short, short_rows, rows = days.select(pl.sum("short", "short_rows", "rows")).row(0)
    changes_per_row = short / short_rows if short_rows > 0.3 * rows else 0.0
    if channel in ("irradiance", "ghi"):  # Irradiance always changes.
        changes_per_row = max(changes_per_row, 0.2)
    allowed_rows = None
    if changes_per_row:
        steps = round(_MOST_MISSED_CHANGES / changes_per_row)
        allowed_rows = steps + 1 if steps * changes_per_row <= _MOST_MISSED_CHANGES else steps
    flat_rows = pl.col("longest").fill_null(0).cast(pl.Float64)
    return days.select("day", flat_rows=flat_rows, allowed_rows=pl.lit(allowed_rows, pl.Float64), magnitude=flat_rows)


def _impossible(counts: pl.DataFrame, rejects: pl.DataFrame) -> Iterator[Measure]:
    share = ((pl.col("len").fill_null(0).cast(pl.Int64) - 2) / pl.col("rows")).clip(0, 1)
    for (column,), cells in rejects.group_by("column"):
        by_day = counts.join(cells.group_by("day").len(), on="day", how="left")
        yield Measure("impossible", str(column), by_day.select("day", rejected_share=share, magnitude=share))


def _gaps(days: pl.DataFrame) -> pl.DataFrame:
    one_row_h = (pl.col("covered_h") / pl.col("rows")).clip(0, 1)
    logged = days.select("day", missing_h=pl.when(pl.col("gap_h") > 1.5 * one_row_h).then("gap_h").otherwise(0.0))
    # Between two days that were logged round the clock, a day with no rows is a gap too. Over a week is a pause.
    whole = pl.col("covered_h") + pl.col("gap_h") > 20
    absent = days.select(
        pl.date_ranges(pl.col("day").shift(), "day", closed="none")
        .filter(whole & whole.shift() & (pl.col("day").diff().dt.total_days() <= 8))
        .alias("day")
    )
    absent = absent.explode("day").drop_nulls().with_columns(missing_h=24.0)
    return pl.concat([logged, absent]).with_columns(magnitude="missing_h")


def _usual_flows(rows: pl.DataFrame) -> pl.DataFrame:
    lit = rows.filter(pl.col("irradiance") >= 300, pl.col("metered") > 0, pl.col("delta_t_k").abs() > 0.5)
    return lit.group_by("day").agg(
        flow=pl.col("metered").median(),
        gain_per_w_m2=(_GAIN.abs() / pl.col("irradiance")).median(),
        rise=(pl.col("delta_t_k") / pl.col("irradiance")).median(),
    )


def _flow_unit_jumps(daily: pl.DataFrame) -> pl.DataFrame:
    """Find days whose flow is in another unit. That scales the efficiency, which a real change of flow does not."""
    factor = (pl.col("flow") / pl.col("flow").median()).log()
    rise = (pl.col("rise") / pl.col("rise").median()).abs().log()
    known = pl.any_horizontal((factor.abs() - np.log(size)).abs() < 0.1 for size in _FLOW_UNIT_FACTORS)
    scaled = ((pl.col("gain_per_w_m2") / pl.col("gain_per_w_m2").median()).log() - factor).abs() < 0.5
    jumped = (known & scaled & (rise.abs() < 0.5)).fill_null(False)
    return _apparent_units(daily, jumped, "another unit of flow", factor.abs().exp())


def _irradiance_unit_jumps(daily: pl.DataFrame) -> pl.DataFrame:
    """Find days in kW/m² among days in W/m²."""
    heats = pl.col("gains") > 0.3 * pl.col("gains").max()
    in_kilowatts = pl.col("peak").is_between(0.2, 2) & heats & (pl.col("peak").max() > 200)
    return _apparent_units(daily, in_kilowatts, "kW/m²", pl.lit(1000.0))


def _fahrenheit_days(channel: str, daily: pl.DataFrame) -> pl.DataFrame:
    daily = daily.drop_nulls()
    days, medians = floats(daily["day"].cast(pl.Int32)), floats(daily["median_c"])
    around = [np.quantile(medians[np.abs(days - day) <= 4], 0.5, method="lower") for day in days]
    value, near = pl.col("median_c"), pl.lit(pl.Series(around, dtype=pl.Float64))
    odd = (value - (1.8 * near + 32)).abs() < 0.25 * (0.8 * near + 32)
    if channel != "t_amb":  # Test days differ widely in inlet temperature, so it must also be beyond any water test.
        odd = odd & (value > 100)
    return _apparent_units(daily, odd, "°F", pl.lit(1.8))


def _apparent_units(daily: pl.DataFrame, jumped: pl.Expr, other_unit: str, factor: pl.Expr) -> pl.DataFrame:
    return daily.select(
        "day",
        apparent_unit=pl.when(jumped).then(pl.lit(other_unit)).otherwise(pl.lit("usual")),
        magnitude=pl.when(jumped).then(factor).when(~jumped).then(0.0),
    )


def _daily(rows: pl.DataFrame, name: str, value: pl.Expr) -> pl.DataFrame:
    return rows.group_by("day").agg(value.cast(pl.Float64).alias(name)).with_columns(magnitude=name)


def _hours(condition: pl.Expr) -> pl.Expr:
    return _SECONDS.filter(condition).sum() / 3600


def _floating(rows: pl.DataFrame, channel: str, column: str) -> pl.DataFrame:
    before, after = pl.col(column).diff(), pl.col(column).diff().shift(-1)
    leap = (before * after < 0) & (before.abs() > 4) & (after.abs() > 4) & (_SECONDS <= 900)
    if channel == "t_out":  # It may truly leap with the irradiance.
        leap = leap & (pl.col("irradiance").diff().abs().fill_null(0) < 100)
    share = (pl.col("leap").sum().cast(pl.Int64) - 3).clip(0) / pl.len()
    return _daily(rows.select("day", leap=leap), "spike_share", share)


def _measure_physics(rows: pl.DataFrame, rig: Rig, measured: set[str], columns: dict[str, str]) -> Iterator[Measure]:
    excess = (pl.min_horizontal("t_in_c", "t_out_c") - pl.col("t_amb_c")).fill_null(0) / pl.col("irradiance")
    sunlit = rows.filter(pl.col("irradiance") >= 300, "running", "unshaded", _GAIN.is_not_null())
    # An unglazed collector stops gaining much sooner than a glazed one.
    gaining = sunlit.filter(excess < (0.05 if rig.campaign.collector.glazed else 0.02))
    gains = gaining.group_by("day").agg(
        sunlit_gain_p80_w=_GAIN.sort().get(pl.len() * 4 // 5),
        magnitude=pl.when(pl.len() >= 5).then((_GAIN < 0).mean()),
    )
    yield Measure("swapped", "t_out", gains)
    if rig.campaign.config.method_facts.timed:
        # Fluid colder than the air also takes heat from the air, so it may truly exceed 1.
        hourly = sunlit.filter(excess > -0.01).group_by("day", pl.col("time").dt.truncate("1h"))
        hourly = hourly.agg(
            seconds=_SECONDS.sum(),
            swing=pl.col("t_in_c").max() - pl.col("t_in_c").min(),
            efficiency=_GAIN.sum() / pl.col("incident_power_w").sum(),
        )
        # After a step of the inlet, the collector also gives up the heat that it held.
        hourly = hourly.filter(
            pl.col("seconds") >= 2700, pl.col("swing").fill_null(0) < 8, pl.col("efficiency").is_finite()
        )
        yield Measure("efficiency_above_one", "efficiency", _daily(hourly, "best_hour", pl.col("efficiency").max()))
    for channel in sorted({"irradiance", "ghi"} & measured):
        night = rows.filter(pl.col("sun_elevation_deg") < -4)
        yield Measure("night_irradiance", channel, _daily(night, "lit_night_h", _hours(pl.col(columns[channel]) > 30)))
    for part, whole in (("irradiance_diffuse", "irradiance"), ("dhi", "ghi")):
        if {part, whole} <= measured and not (rig.concentrates and whole == "irradiance"):
            yield Measure("diffuse_above_global", part, _diffuse_and_global(rows, f"{part}_w_m2", f"{whole}_w_m2"))


def _diffuse_and_global(rows: pl.DataFrame, diffuse_column: str, global_column: str) -> pl.DataFrame:
    """Pick each day's row with the most diffuse over global irradiance, leaving out its worst quarter of an hour."""
    pair = {
        "diffuse_w_m2": pl.col(diffuse_column),
        "global_with_margin_w_m2": 1.05 * pl.col(global_column).clip(0) + 10,
    }
    excess = pl.col("diffuse_w_m2") - pl.col("global_with_margin_w_m2")
    worst_first = rows.select("day", "duration_s", **pair).sort(excess, descending=True, nulls_last=True)
    return worst_first.group_by("day").agg(
        pl.col(list(pair)).filter(_SECONDS.cum_sum() > 900).first(), magnitude=_hours(excess > 0)
    )


def _clock_shifts(rows: pl.DataFrame, column: str, rig: Rig) -> pl.DataFrame:
    """Slide a clear-sky day along each day's irradiance. Only a close fit, clearly better than none, counts."""
    rows = rows.filter(pl.col(column) > 0.15 * pl.col(column).max().over("day"), pl.col(column).max().over("day") > 300)
    rows = rows.filter(pl.int_range(pl.len()).over("day") % (pl.len().over("day") // 40 + 1) == 0)
    lags = np.arange(-180, 181, 10)
    # The stored sun is that of a mean's middle. Its stamp lies within a few minutes of that.
    seconds = floats(rows["time"].dt.epoch("s"))
    sun = sun_position((seconds[None, :] + lags[:, None] * 60).ravel(), rig.campaign.site)
    up = np.maximum(sun.up, 1e-3)
    facing = up if column == "ghi_w_m2" or not rig.aperture else np.maximum(sun.cosine(rig.aperture.normal(sun)), 0)
    skies = np.array(
        [(clear ** (up**-0.678) * facing + 0.1 * np.sqrt(up)).reshape(len(lags), -1) for clear in (0.65, 0.8, 1)]
    )
    irradiance, shifts = floats(rows[column]), []
    for day, at in rows.with_row_index().group_by("day").agg("index").rows():
        if len(at) >= 12 and np.ptp(seconds[at]) >= 4 * 3600:
            ratios = np.log(irradiance[at] / skies[:, :, at])
            misfit = np.quantile(np.abs(ratios - np.median(ratios, axis=2, keepdims=True)), 0.7, axis=2).min(axis=0)
            best = int(np.argmin(misfit))
            shifts.append((day, float(-lags[best]) if misfit[best] < min(0.04, misfit[lags == 0][0] / 3) else 0.0))
    daily = pl.DataFrame(shifts, {"day": pl.Date, "clock_ahead_min": pl.Float64}, orient="row")
    return daily.with_columns(magnitude=pl.col("clock_ahead_min").abs())

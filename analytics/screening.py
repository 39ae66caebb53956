"""The daily measures that the audit judges. Each looks for one way in which valid-looking data can be wrong."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from .arrays import floats
from .light import BEAM, DIFFUSE, G
from .rig import Rig
from .sun import sun_position
from .timeline import local_time

Measures = Iterator[tuple[str, str, pl.DataFrame]]  # A check, a channel, and a frame of `day` and `value`.
COLUMNS = [
    "day",
    "time",
    "duration_s",
    "t_in_c",
    "t_out_c",
    "delta_t_k",
    "t_amb_c",
    "mass_flow_kg_s",
    "density_kg_m3",
]
COLUMNS += [
    G,
    BEAM,
    DIFFUSE,
    "ghi_w_m2",
    "dhi_w_m2",
    "wind_m_s",
    "sun_elevation_deg",
    "shaded",
    "useful_gain_w",
]
COLUMNS += ["incident_power_w", "excluded"]
_SECONDS, _GAIN = pl.col("duration_s"), pl.col("useful_gain_w")
_FLOW_UNIT_FACTORS = (3.6, 3.785, 1000 / 60, 60, 1000)


def _daily(rows: pl.DataFrame, value: pl.Expr) -> pl.DataFrame:
    return rows.group_by("day").agg(value=value.cast(pl.Float64))


def _hours(condition: pl.Expr) -> pl.Expr:
    return _SECONDS.filter(condition).sum() / 3600


def daily_measures(
    rows: pl.DataFrame, days: pl.DataFrame, rejects: pl.DataFrame, residuals: pl.DataFrame, rig: Rig
) -> Measures:
    """`rows` are COLUMNS of `performance` in order of time, and `days` the campaign's `test_days`."""
    measured = {name for source in rig.campaign.test.sources for name in source.measured}
    flow = next((name for name in ("mass_flow", "volume_flow", "air_speed") if name in measured), None)
    columns = {
        "t_in": "t_in_c",
        "t_out": "t_out_c",
        "delta_t": "delta_t_k",
        "t_amb": "t_amb_c",
        "irradiance": G,
        "ghi": "ghi_w_m2",
    }
    columns = {name: column for name, column in columns.items() if name in measured} | (
        {flow: "metered"} if flow else {}
    )
    day = local_time(pl.col("time"), rig.campaign.zone).dt.date()
    metered = pl.col("mass_flow_kg_s") / (1 if flow == "mass_flow" else pl.col("density_kg_m3"))
    rows = rows.filter(pl.col("excluded").is_null(), pl.col("day").is_not_null()).with_columns(
        metered=metered.round_sig_figs(10),
        light=pl.coalesce(G, "ghi_w_m2"),
        running=pl.col("mass_flow_kg_s") > rig.stopped_kg_s,
        open=pl.col("shaded").fill_null(0) == 0,
    )
    yield from _sensors(rows, columns)
    yield from _gaps(rows, days, columns)
    yield from _physics(rows, rig, measured, columns)
    yield from _unit_jumps(rows, columns)
    counts = rows.group_by("day").len("rows")
    for (column,), cells in rejects.with_columns(day=day).group_by("column"):
        shares = counts.join(cells.group_by("day").len(), on="day", how="left")
        yield (
            "impossible",
            str(column),
            shares.select("day", value=((pl.col("len").fill_null(0).cast(pl.Int64) - 2) / pl.col("rows")).clip(0, 1)),
        )
    if rig.campaign.site.latitude is not None:
        channel = (
            "ghi"
            if "ghi" in measured
            else "irradiance"
            if "irradiance" in measured and rig.normal is not None
            else None
        )
        if channel:
            yield "clock", channel, _clock_shifts(rows, columns[channel], rig)
    if residuals.height:
        yield "drift", "useful_gain", _drift(residuals.with_columns(day=day))


def _sensors(rows: pl.DataFrame, columns: dict[str, str]) -> Measures:
    daylight = (
        pl.when(pl.col("sun_elevation_deg").is_null())
        .then(pl.col("light") > 20)
        .otherwise(pl.col("sun_elevation_deg") > 10)
    )
    for channel, column in columns.items():
        value = pl.col(column)
        live = rows.select("day", "duration_s", column).filter(
            rows.select(daylight & value.is_not_null() & (pl.col("running") | (column != "metered"))).to_series()
        )
        runs = live.group_by("day", value.rle_id()).agg(rows=pl.len(), seconds=_SECONDS.sum())
        # A flat stretch is suspect only in a channel that otherwise keeps changing. Light and outlet always do.
        short = runs.filter(pl.col("seconds") < 3600)
        changing = short.height / short["rows"].sum() if short["rows"].sum() > 0.3 * live.height else 0
        changing = max(changing, 0.2 if channel in ("irradiance", "ghi") else 0)
        yield (
            "stuck",
            channel,
            _daily(runs, ((pl.col("rows") - 1) * changing).filter(pl.col("seconds") >= 3600).max().fill_null(0)),
        )
        if channel.startswith("t_"):
            before, after = value.diff(), value.diff().shift(-1)
            calm = (pl.col("light").diff().abs().fill_null(0) < 100) | (channel != "t_out")
            leap = (before * after < 0) & (before.abs() > 4) & (after.abs() > 4) & calm & (_SECONDS <= 900)
            yield (
                "floating",
                channel,
                _daily(
                    rows.select("day", leap=leap),
                    (pl.col("leap").sum().cast(pl.Int64) - 3).clip(0) / pl.len(),
                ),
            )


def _gaps(rows: pl.DataFrame, days: pl.DataFrame, columns: dict[str, str]) -> Measures:
    if days.is_empty():
        return
    one_row_h = (pl.col("covered_h") / pl.col("rows")).clip(0, 1)
    found = days.select("day", value=pl.when(pl.col("gap_h") > 1.5 * one_row_h).then("gap_h").otherwise(0.0))
    # Between two days that were logged round the clock, a day with no rows is a gap too. Over a week is a pause.
    whole = pl.col("covered_h") + pl.col("gap_h") > 20
    absent = days.select(
        pl.date_ranges(pl.col("day").shift(), "day", closed="none")
        .filter(whole & whole.shift() & (pl.col("day").diff().dt.total_days() <= 8))
        .alias("day")
    )
    yield (
        "gaps",
        "useful_gain",
        pl.concat([found, absent.explode("day").drop_nulls().with_columns(value=24.0)]),
    )
    for channel in {"irradiance", "ghi", "t_amb"} & set(columns):
        blank = pl.col(columns[channel]).is_null() & _GAIN.is_not_null()
        yield "gaps", channel, _daily(rows, pl.when(blank.sum() > 1).then(_hours(blank)).otherwise(0))


def _physics(rows: pl.DataFrame, rig: Rig, measured: set[str], columns: dict[str, str]) -> Measures:
    excess = (pl.min_horizontal("t_in_c", "t_out_c") - pl.col("t_amb_c")).fill_null(0) / pl.col("light")
    sunlit = rows.filter(pl.col("light") >= 300, "running", "open", _GAIN.is_not_null())
    # An unglazed collector stops gaining much sooner than a glazed one.
    gaining = sunlit.filter(excess < (0.05 if rig.campaign.collector.glazed else 0.02))
    yield "swapped", "t_out", _daily(gaining, pl.when(pl.len() >= 5).then((_GAIN < 0).mean()))
    if rig.campaign.test.method != "points":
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
        yield "efficiency_above_one", "efficiency", _daily(hourly, pl.col("efficiency").max())
    for channel in sorted({"irradiance", "ghi"} & measured):
        night = rows.filter(pl.col("sun_elevation_deg") < -4)
        yield "night_irradiance", channel, _daily(night, _hours(pl.col(columns[channel]) > 30))
    for part, whole in (("irradiance_diffuse", "irradiance"), ("dhi", "ghi")):
        if {part, whole} <= measured:
            yield (
                "diffuse_above_global",
                part,
                _daily(rows, _hours(pl.col(f"{part}_w_m2") > 1.05 * pl.col(f"{whole}_w_m2").clip(0) + 10)),
            )


def _unit_jumps(rows: pl.DataFrame, columns: dict[str, str]) -> Measures:
    """A flow that really changes leaves the efficiency much as it was. One in another unit scales it."""
    value, usual = pl.col("value"), pl.col("value").median()
    for channel, column in columns.items():
        if column == "metered":
            lit = rows.filter(pl.col("light") >= 300, pl.col("metered") > 0, pl.col("delta_t_k").abs() > 0.5)
            daily = lit.group_by("day").agg(
                value=pl.col("metered").median(),
                yields=(_GAIN.abs() / pl.col("light")).median(),
                rise=(pl.col("delta_t_k") / pl.col("light")).median(),
            )
            factor, rise = (value / usual).log(), (pl.col("rise") / pl.col("rise").median()).abs().log()
            known = pl.any_horizontal((factor.abs() - np.log(size)).abs() < 0.1 for size in _FLOW_UNIT_FACTORS)
            scaled = ((pl.col("yields") / pl.col("yields").median()).log() - factor).abs() < 0.5
            yield (
                "unit_jump",
                channel,
                daily.select(
                    "day",
                    value=pl.when(known & scaled & (rise.abs() < 0.5)).then(factor.abs().exp()).otherwise(0.0),
                ),
            )
        elif column in (G, "ghi_w_m2"):
            daily = rows.group_by("day").agg(value=pl.col(column).max(), gains=_GAIN.max())
            heats = pl.col("gains") > 0.3 * pl.col("gains").max()
            yield (
                "unit_jump",
                channel,
                daily.select("day", value=(value.is_between(0.2, 2) & heats & (value.max() > 200)) * 1000.0),
            )
        elif channel != "delta_t":
            daily = _daily(rows, pl.col(column).median()).drop_nulls().sort("day")
            days, medians = floats(daily["day"].cast(pl.Int32)), floats(daily["value"])
            near = pl.lit(
                pl.Series(
                    [np.quantile(medians[np.abs(days - day) <= 4], 0.5, method="lower") for day in days],
                    dtype=pl.Float64,
                )
            )
            # Test days differ widely in inlet temperature, so there it must also be beyond any water test.
            odd = ((value - (1.8 * near + 32)).abs() < 0.25 * (0.8 * near + 32)) & (
                (value > 100) | (channel == "t_amb")
            )
            yield "unit_jump", channel, daily.select("day", value=odd * 1.8)


def _clock_shifts(rows: pl.DataFrame, column: str, rig: Rig) -> pl.DataFrame:
    """Slide a clear-sky day along each day's irradiance. Only a close fit, clearly better than none, counts."""
    rows = rows.filter(pl.col(column) > 0.15 * pl.col(column).max().over("day"), pl.col(column).max().over("day") > 300)
    rows = rows.filter(pl.int_range(pl.len()).over("day") % (pl.len().over("day") // 40 + 1) == 0)
    lags = np.arange(-180, 181, 10)
    # The stored sun is that of a mean's middle. Its stamp lies within a few minutes of that.
    seconds = floats(rows["time"].dt.epoch("s"))
    sun = sun_position((seconds[None, :] + lags[:, None] * 60).ravel(), rig.campaign.site)
    up = np.maximum(sun.up, 1e-3)
    facing = up if column == "ghi_w_m2" or rig.normal is None else np.maximum(sun.cosine(rig.normal), 0)
    skies = np.array(
        [(clear ** (up**-0.678) * facing + 0.1 * np.sqrt(up)).reshape(len(lags), -1) for clear in (0.65, 0.8, 1)]
    )
    light, found = floats(rows[column]), []
    for day, at in rows.with_row_index().group_by("day").agg("index").rows():
        if len(at) >= 12 and np.ptp(seconds[at]) >= 4 * 3600:
            ratios = np.log(light[at] / skies[:, :, at])
            misfit = np.quantile(np.abs(ratios - np.median(ratios, axis=2, keepdims=True)), 0.7, axis=2).min(axis=0)
            best = int(np.argmin(misfit))
            found.append((day, abs(float(lags[best])) if misfit[best] < min(0.04, misfit[lags == 0][0] / 3) else 0.0))
    return pl.DataFrame(found, {"day": pl.Date, "value": pl.Float64}, orient="row")


def _drift(residuals: pl.DataFrame) -> pl.DataFrame:
    """A day far from the others, or the later days of a steady trend. `residual` is in units of efficiency."""
    daily = (
        residuals.drop_nulls("day")
        .group_by("day")
        .agg(pl.col("residual").median(), n=pl.len())
        .filter(pl.col("n") >= 3)
        .sort("day")
    )
    if daily.height < 3:
        return daily.select("day", value=pl.lit(None, pl.Float64))
    bias, time = floats(daily["residual"]), floats(daily["day"].cast(pl.Int32))
    away = np.abs(bias - np.median(bias))
    measure = away / max(0.04, 6 * 1.4826 * np.median(away))
    time = time - time.mean()
    slope = time @ bias / (time @ time)
    error = np.sqrt(np.sum((bias - bias.mean() - slope * time) ** 2) / (len(bias) - 2) / (time @ time))
    if abs(slope) > 3.5 * error:
        measure = np.maximum(measure, abs(slope) * (time - time[0]) / 0.03)
    return daily.select("day").with_columns(value=measure)

"""Irradiance, temperatures and efficiency through a day: one run alone, and several runs overlaid."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from ...analytics.physics.sun import solar_time_h
from ...analytics.rows.timeline import local_time
from ...sql import frames, records
from ...sql.connection import Connection
from ..text.names import joined
from .figure import Figure, NotPossible, Panel, Point, Series
from .notation import Notation
from .panels import by_factor, by_flow_rate, efficiency_title, in_parts, names_of, sentences, with_bases
from .subjects import FLOW, Result, Subject, Tags, Test, tag_text

MEAN_OVER_H = 1 / 6
LEAST_SHARE_OF_IRRADIANCE = 0.2  # Of the day's highest. Below it, an efficiency is mostly noise and stored heat.
G = "irradiance_w_m2"
_TEMPERATURES = {"t_out_c": "Outlet", "t_in_c": "Inlet", "t_amb_c": "Ambient"}
_IRRADIANCE_TITLE = Notation("Irradiance *G*\n(W/m²)")
_NO_DAYS = "no test has timed readings with a useful gain"
_PROCESSING = (
    "Readings that are less than 10 minutes apart are shown as 10-minute means. Efficiency is shown while the fluid "
    "flows and the irradiance is at least a fifth of the day's highest."
)


@dataclass(frozen=True)
class Run:
    """One day of one campaign."""

    test: Test
    day: date


def time_title(tests: Sequence[Test]) -> str:
    return "Solar time (h)" if has_solar_time(tests) else "Local time (h)"


def has_solar_time(tests: Sequence[Test]) -> bool:
    return all(test.campaign.site.longitude is not None for test in tests)


def with_hour(db: Connection, rows: pl.DataFrame, test: Test, is_solar: bool) -> pl.DataFrame:
    """Add `hour`, the solar or the local time of each row. A logged mean gets that of its middle."""
    campaign = test.campaign
    shift_s = records.usual_shift_s(db, campaign.name, campaign.config.leading)
    middle = pl.col("time") + pl.duration(milliseconds=round(shift_s * 1000))
    if is_solar and campaign.site.longitude is not None:
        unix_s = rows.select(middle.dt.epoch("ms") / 1000).to_series().to_numpy()
        return rows.with_columns(hour=pl.Series(solar_time_h(unix_s, campaign.site.longitude)))
    return rows.with_columns(hour=local_time(middle, campaign.zone).dt.epoch("s") % 86_400 / 3600)


def runs_of(test: Test) -> list[Run]:
    """Return the days that have a gain, the sunniest first."""
    days = [day for day in test.days if day.covered_h]
    days.sort(key=lambda day: (-(day.paired_incident_kwh or 0), -(day.useful_energy_kwh or 0)))
    return [Run(test, day.day) for day in days]


def _runs_at_flow(result: Result) -> list[Run]:
    days = set(result.points["day"])
    return [run for run in runs_of(result.test) if run.day in days or not days]


def _timed(subject: Subject) -> list[Result]:
    """Return the results that have a day to show. Those without accepted periods count only if all are so."""
    timed = [result for result in subject.results if _runs_at_flow(result)]
    return [result for result in timed if result.points.height] or timed


def results_on(subject: Subject, run: Run) -> list[Result]:
    """Return the results that have points on a run's day."""
    return [result for result in subject.results if result.test is run.test and (result.points["day"] == run.day).any()]


def _tags(subject: Subject, run: Run) -> Tags:
    results = results_on(subject, run)
    tags = results[0].tags if len(results) == 1 else run.test.tags | {FLOW: "several flow rates" if results else ""}
    return tags | {"day": str(run.day)}


def _on_days(subject: Subject, days: Sequence[date]) -> list[Run]:
    if runs := [run for day in days for test in subject.tests for run in runs_of(test) if run.day == day]:
        return runs
    raise NotPossible(f"no test has a useful gain on {joined(list(map(str, days)))}")


def day_figures(db: Connection, subject: Subject, days: Sequence[date]) -> list[Figure]:
    """Return a figure for each run on the chosen days. By default that is the first campaign's sunniest day."""
    runs = _on_days(subject, days) if days else [runs_of(result.test)[0] for result in _timed(subject)[:1]]
    if not runs:
        raise NotPossible(_NO_DAYS)
    return [_day_figure(db, subject, run) for run in runs]


def _day_figure(db: Connection, subject: Subject, run: Run) -> Figure:
    test, x_title = run.test, time_title([run.test])
    rows = _day_rows(db, run, has_solar_time([test]))
    names = _TEMPERATURES | ({"t_in_c": "Tank"} if test.campaign.config.heats_tank else {})
    plans = [
        (_IRRADIANCE_TITLE, {G: ""}),
        (Notation("Temperature *T*\n(°C)"), names),
        (efficiency_title([test]), {"efficiency": ""}),
    ]
    panels = []
    for y_title, labels in plans:
        if series := [_series(rows, column, label, test) for column, label in labels.items() if rows[column].count()]:
            panels.append(Panel(x_title=x_title, y_title=y_title, series=series, from_zero=labels is not names))
    caption = sentences(f"One test day: {tag_text(_tags(subject, run))}.", _PROCESSING, _stored_heat_note(panels))
    return Figure(f"day-{run.day}-{tag_text(test.tags)}", panels, caption, stacked=True, uses_irradiance=True)


def overlay_figures(db: Connection, subject: Subject, days: Sequence[date]) -> list[Figure]:
    """Return runs overlaid: those of the chosen days, or else the sunniest day of each flow rate or level."""
    if days:
        parts = in_parts(_on_days(subject, days))
        plans = {f"runs-{number}" if len(parts) > 1 else "runs": part for number, part in enumerate(parts, 1)}
    else:
        timed = _timed(subject)
        groups = {"runs-by-flow" if subject.factors else "runs": by_flow_rate(subject, timed)}
        groups |= {f"runs-by-{factor}": by_factor(timed, factor) for factor in subject.factors}
        plans = {name: _sunniest(max(of_name, key=len)) for name, of_name in groups.items() if of_name}
    if figures := [_overlay(db, subject, name, runs) for name, runs in plans.items() if len(runs) > 1]:
        return figures
    raise NotPossible("there is only one run to show" if plans else _NO_DAYS)


def _sunniest(results: list[Result]) -> list[Run]:
    runs = list(dict.fromkeys(_runs_at_flow(result)[0] for result in results))
    return runs if len(runs) > 1 else sorted(runs_of(results[0].test)[:3], key=lambda run: run.day)


def _overlay(db: Connection, subject: Subject, name: str, runs: list[Run]) -> Figure:
    tests = [run.test for run in runs]
    shared, labels = names_of([_tags(subject, run) for run in runs])
    days = [_day_rows(db, run, has_solar_time(tests)) for run in runs]
    inlet = (
        "Inlet or tank temperature" if any(test.campaign.config.heats_tank for test in tests) else "Inlet temperature"
    )
    titles = {
        G: _IRRADIANCE_TITLE,
        "efficiency": efficiency_title(tests),
        "t_in_c": Notation(f"{inlet}\n*T*_{{in}} (°C)"),
        "t_out_c": Notation("Outlet temperature\n*T*_{out} (°C)"),
    }
    panels = []
    for column, y_title in titles.items():
        members = zip(days, with_bases(labels, tests), tests, strict=True)
        if series := [_series(rows, column, label, test) for rows, label, test in members if rows[column].count()]:
            from_zero = not column.startswith("t_")
            panels.append(Panel(x_title=time_title(tests), y_title=y_title, series=series, from_zero=from_zero))
    opening = f"{len(runs)} runs overlaid" + (f": {shared}." if shared else ".")
    return Figure(name, panels, sentences(opening, _PROCESSING, _stored_heat_note(panels)), uses_irradiance=True)


def _stored_heat_note(panels: list[Panel]) -> str:
    if not any("η" in panel.y_title for panel in panels):
        return ""
    return (
        "The efficiency is not corrected for stored heat, so it jumps when the irradiance or the inlet changes quickly."
    )


def _series(rows: pl.DataFrame, column: str, label: str, test: Test) -> Series:
    points = [Point(hour, value) for hour, value in rows.select("hour", column).rows()]
    values_from = "model" if column == G and test.rig.incident == "modelled" else "readings"
    return Series(label=label, points=points, drawn_as="both", values_from=values_from, **test.identity)


def _day_rows(db: Connection, run: Run, is_solar: bool) -> pl.DataFrame:
    """Return the day's sunlit rows, as means if they are many, with a blank row in each gap."""
    columns = ["time", "excluded", G, *_TEMPERATURES, "mass_flow_kg_s", "efficiency"]
    rows = frames.rows_of_days(db, run.test.campaign.name, columns, run.day, run.day)
    rows = rows.filter(pl.col("excluded").is_null())
    rows, hour, irradiance = with_hour(db, rows, run.test, is_solar).sort("hour"), pl.col("hour"), pl.col(G)
    if (lit := rows.filter(irradiance > 20)["hour"]).len():
        rows = rows.filter(hour.is_between(lit[0], lit[-1]))
    is_flowing = (pl.col("mass_flow_kg_s") > run.test.rig.stopped_kg_s).fill_null(True)
    rows = rows.with_columns(efficiency=pl.when(is_flowing).then("efficiency"))
    if rows.select(hour.diff().median() < 0.9 * MEAN_OVER_H).item():
        # A mean efficiency is the ratio of the summed powers.
        efficiency = (pl.col("efficiency") * irradiance).sum() / irradiance.filter(
            pl.col("efficiency").is_not_null()
        ).sum()
        means = pl.col("hour", G, *_TEMPERATURES).mean(), efficiency.fill_nan(None)
        rows = rows.group_by((hour // MEAN_OVER_H).alias("interval"), maintain_order=True).agg(means)
    is_bright = irradiance >= LEAST_SHARE_OF_IRRADIANCE * irradiance.max()
    rows = rows.select("hour", G, *_TEMPERATURES, efficiency=pl.when(is_bright).then("efficiency"))
    blanks = rows.filter(hour.diff() > 1.9 * hour.diff().median()).select(hour - 1e-3)
    return pl.concat([rows, blanks], how="diagonal").sort("hour")

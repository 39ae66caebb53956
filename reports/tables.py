"""Results as tables of text, for the terminal, Markdown, LaTeX and the HTML report alike."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..analytics.comparison import comparison_row, teq_column
from ..analytics.selection import Comparison
from .formats import Row, to_latex, to_markdown


@dataclass
class TextTable:
    """The first `groups` columns name a group of rows, and can be shown once above it. `words` align left."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    groups: int = 0
    words: tuple[int, ...] = (0,)

    @property
    def right(self) -> list[bool]:
        return [at >= self.groups and at not in self.words for at in range(len(self.headings))]

    def grouped(self) -> list[tuple[str, list[list[str]]]]:
        found: dict[str, list[list[str]]] = {}
        for row in self.rows:
            found.setdefault(" · ".join(dict.fromkeys(filter(None, row[: self.groups]))), []).append(row[self.groups :])
        return list(found.items())

    def as_text(self, format: str) -> str:
        write = to_latex if format == "latex" else to_markdown
        return write(self.headings, self.rows, self.right, [f"{self.title}.", *self.notes])


def fixed(value: float | None, decimals: int, sign: str = "") -> str:
    return "" if value is None else f"{round(value, decimals) + 0:{sign},.{decimals}f}"


def figures(value: float | None, digits: int = 3) -> str:
    """Rounded to significant digits, without an exponent where that stays readable."""
    if not value or abs(value) < 1e-6:
        return "" if value is None else f"{value:.{digits}g}"
    return fixed(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))


def span(low: float, high: float, decimals: int, sign: str = "") -> str:
    """An interval, with enough decimals to show on which side of zero it ends."""
    decimals += sum(0 < min(abs(low), abs(high)) < 0.5 * 10 ** -(decimals + more) for more in (0, 1))
    return f"{fixed(low, decimals, sign)} to {fixed(high, decimals, sign)}"


def with_u(value: float | None, u: float | None, decimals: int) -> str:
    if u is None:
        return fixed(value, decimals)
    decimals += u < 0.5 * 10**-decimals
    return f"{fixed(value, decimals)}±{fixed(u, decimals)}"


def _names(row: Row) -> list[str]:
    return [
        row["campaign"] or row["collector"],
        row["collector"] if row["campaign"] else "",
        row["geometry"].replace("_", " "),
        row["origin"],
    ]


def _flow(row: Row) -> str:
    return (row["flow"] or "–") + ("→" if any(note.startswith("converted to") for note in row["notes"] or []) else "")


_GROUP = ["Campaign", "Collector", "Geometry", "Data"]


def _efficiency(row: Row, teq: float) -> str:
    return fixed(row[teq_column(teq)], 3) + ("*" if teq in (row["extrapolated"] or []) else " ")


def _curve_table(title: str, rows: list[Row], it: Comparison, basis: str) -> TextTable:
    teqs = [teq for teq in it.choices.teqs if teq] if len(it.choices.teqs) > 1 else list(it.choices.teqs)
    line, x = (["FR(τα)", "FR·UL"], "Teq") if basis == "inlet" else (["η0", "a1"], "T*")
    body = [
        [
            *_names(row),
            _flow(row),
            with_u(row["intercept"], row["intercept_u"], 3) + ("*" if 0 in (row["extrapolated"] or []) else " "),
            with_u(row["slope"], row["slope_u"], 2),
            *(_efficiency(row, teq) for teq in teqs),
            fixed(row["teq_zero"], 3),
            fixed(row["delta_t_k"], 1),
            fixed(row["t_out_peak_c"], 1),
        ]
        for row in rows
    ]
    headings = [*_GROUP, "Flow", *line, *(f"η({teq:g})" for teq in teqs), f"{x}(η=0)", "Rise K", "Peak °C"]
    return TextTable(title, headings, body, groups=4, words=(4,))


def comparison_tables(it: Comparison) -> list[TextTable]:
    rows, basis = [comparison_row(standing, it.choices.teqs) for standing in it.standings], it.choices.basis
    curves = [row for row in rows if row["intercept"] is not None]
    tables = []
    if common := [row for row in curves if not row["set_apart"]]:
        at_flow = f", converted (→) to {it.choices.at_flow}" if it.choices.at_flow and basis == "inlet" else ""
        tables.append(
            _curve_table(f"Efficiency on the {it.area} area and the {basis} temperature{at_flow}", common, it, basis)
        )
    for bases in dict.fromkeys((row["area_basis"], row["temperature_basis"]) for row in curves if row["set_apart"]):
        apart = [row for row in curves if row["set_apart"] and (row["area_basis"], row["temperature_basis"]) == bases]
        tables.append(
            _curve_table(f"Set apart, on the {bases[0]} area and the {bases[1]} temperature", apart, it, bases[1])
        )
        tables[-1].notes = list(dict.fromkeys(f"{_names(row)[0]}: {row['set_apart']}." for row in apart))
    if tables:
        tables[-1].notes += _legend(curves)
    if daily := [row for row in rows if row["effectiveness"] is not None]:
        body = [
            [
                *_names(row),
                row["flow"] or "–",
                with_u(row["effectiveness"], row["effectiveness_u"], 3),
                row["area_basis"] + " (set apart)" * bool(row["set_apart"]),
                fixed(row["points"], 0),
                fixed(row["t_out_peak_c"], 1),
            ]
            for row in daily
        ]
        headings = [*_GROUP, "Flow", "Effectiveness", "On the area", "Days", "Peak °C"]
        tables.append(TextTable("Daily gain over daily horizontal irradiation", headings, body, groups=4, words=(4, 6)))
    if empty := [row for row in rows if row["intercept"] is None and row["effectiveness"] is None]:
        body = [[*_names(row), row["flow"] or "–", row["set_apart"]] for row in empty]
        tables.append(TextTable("No curve", [*_GROUP, "Flow", "Why"], body, groups=4, words=(4, 5)))
    return tables + ([difference_table(it.differences)] if it.differences else [])


def _legend(rows: list[Row]) -> list[str]:
    axes = {"inlet": "Teq = (inlet − ambient)/G", "mean": "T* = (mean − ambient)/G"}
    x = " or ".join(text for basis, text in axes.items() if any(row["temperature_basis"] == basis for row in rows))
    notes = [
        f"η is at {x}, in K·m²/W; slopes are in W/(m² K); ± is one standard uncertainty. Rise and peak outlet "
        "are as tested."
    ]
    if any(row["extrapolated"] for row in rows):
        notes[0] += " * is extrapolated beyond the tested range."
    if names := list(dict.fromkeys(row["campaign"] for row in rows if row["scatter_only"])):
        notes.append(f"Scatter only, since no instrument is declared: {', '.join(names)}.")
    for row in rows:
        notes += [
            f"{row['label']}: {note}."
            for note in row["notes"] or []
            if "as if" in note or "bent" in note or "exceeds 1" in note or "unphysical" in note
        ]
    return notes


def difference_table(differences: list[Row]) -> TextTable:
    body = []
    for it in differences:
        pair = f"{_marked(it['label'], it['origin'])} minus {_marked(it['baseline'], it['baseline_origin'])}"
        crossing = f"curves cross at {it['crossing_teq']:.3f}" if it["crossing_teq"] else ""
        interval = "" if it["u"] is None else span(it["low95"], it["high95"], 3, "+")
        what = "effectiveness" if it["teq"] is None else f"η({it['teq']:g})" + "*" * it["extrapolated"]
        body.append(
            [
                pair,
                crossing,
                what,
                fixed(it["difference"], 3, "+"),
                interval,
                it["verdict"] or "no uncertainty is known",
            ]
        )
    notes = [
        f"For some pairs, {note}."
        for note in dict.fromkeys(part for it in differences for part in (it["note"] or "").split("; ") if part)
    ]
    return TextTable(
        "Differences",
        ["Pair", "Crossing", "In", "Difference", "95 % interval", "Verdict"],
        body,
        notes,
        2,
        (2, 5),
    )


def _marked(label: str, origin: str) -> str:
    return label if f"({origin})" in label else f"{label} ({origin})"


def pivot(it: Comparison, teq: float) -> tuple[list[Row], TextTable]:
    """Collector × flow rate: the efficiency at one Teq."""
    rows = [comparison_row(standing, (teq,)) for standing in it.standings if standing.curve]
    notes = list(
        dict.fromkeys(f"Set apart: {_names(row)[0]}, as {row['set_apart']}." for row in rows if row["set_apart"])
    )
    rows = [row for row in rows if not row["set_apart"]]
    flows = list(dict.fromkeys(row["flow"] or "–" for row in sorted(rows, key=lambda row: row["mass_flow_kg_s"] or 0)))
    cells: dict[tuple[Any, ...], dict[str, Row]] = {}
    for row in rows:
        cells.setdefault(tuple(row[name] for name in ("collector", "geometry", "campaign", "origin")), {})[
            row["flow"] or "–"
        ] = row
    data = [
        dict(zip(("collector", "geometry", "campaign", "origin"), key, strict=True))
        | {flow: found[flow][teq_column(teq)] if flow in found else None for flow in flows}
        | {"extrapolated": [flow for flow, row in found.items() if row["extrapolated"]]}
        for key, found in cells.items()
    ]
    body = [
        [
            f"{key[2] or key[0]} ({key[3]})",
            *(_efficiency(found[flow], teq) if flow in found else "" for flow in flows),
        ]
        for key, found in cells.items()
    ]
    notes += ["* is extrapolated beyond the tested range."] * any(row["extrapolated"] for row in rows)
    title = f"Efficiency at {teq:g} K·m²/W, on the {it.area} area and the {it.choices.basis} temperature"
    return data, TextTable(title, ["Collector", *flows], body, notes)


def flow_table(rows: list[Row]) -> TextTable:
    def limit(row: Row) -> str:
        return f"tends to η {with_u(row['asymptote'], row['asymptote_u'], 3)}" if row["asymptote"] else ""

    body = [
        [
            row["collector"],
            row["fluid"].replace("_", " "),
            row["origin"],
            limit(row),
            row["flow"],
            with_u(row["efficiency"], row["efficiency_u"], 3) + ("*" if row["extrapolated"] else " "),
            fixed(row["delta_t_k"], 1),
            figures(row["pumping_power_w"], 2),
            fixed(row["net_efficiency"], 3),
        ]
        for row in rows
    ]
    title = f"Effect of flow rate at Teq {rows[0]['teq']:g} and 1000 W/m², on each collector's own area" if rows else ""
    notes = ["Pumping is the hydraulic power in the collector's pipe, where lab.toml describes one."]
    notes[0] += " * is extrapolated." * any(row["extrapolated"] for row in rows)
    return TextTable(
        title,
        [
            "Collector",
            "Fluid",
            "Data",
            "Limit",
            "Flow",
            "Efficiency",
            "Rise K",
            "Pumping W",
            "Net of pumping",
        ],
        body,
        notes,
        4,
        (4,),
    )


def yield_tables(rows: list[Row], by: str, notes: list[str]) -> list[TextTable]:
    def start(row: Row) -> list[str]:
        name = f"{row['label']} ({row['origin']})" if row["origin"] not in row["label"] else row["label"]
        return [f"{name}, {figures(row['surface_m2'])} m² of surface", *([] if by == "year" else [str(row[by])])]

    first, decimals = ["Collector", *([] if by == "year" else [by.title()])], int(by != "year")
    light = [
        [
            *start(row),
            fixed(row["received_kwh"], decimals),
            *(fixed(row[f"ratio_{name}"], 2) for name in ("absorber", "outline", "footprint")),
            fixed(row["beam_h"], 0),
        ]
        for row in {tuple(start(row)): row for row in rows}.values()
    ]
    headings = [*first, "kWh", "Equal absorber", "Equal outline", "Equal footprint", "Beam hours"]
    tables = [TextTable("Energy received, and its ratio to a flat plate's", headings, light, notes, 1, ())]
    heat = [
        [
            *start(row),
            "as tested" if row["temperature_c"] is None else f"{row['temperature_c']:g} {row['temperature_basis']}",
            fixed(row["useful_kwh"], decimals),
            fixed(row["useful_kwh"] / row["surface_m2"], decimals),
            fixed(row["operating_h"], 0),
            fixed(row["utilizability"], 2),
            fixed(row["critical_w_m2"], 0),
        ]
        for row in rows
        if row["useful_kwh"] is not None
    ]
    headings = [*first, "At °C", "kWh", "kWh/m²", "Hours running", "Utilizability", "Critical W/m²"]
    return tables + ([TextTable("Useful heat", headings, heat, groups=1, words=(1,) * (by == "year"))] if heat else [])

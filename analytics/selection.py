"""A comparison as a user asks for it: which results, on which bases, against which baseline."""

import math
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from ..schemas.channels import SPLIT_AT
from ..schemas.errors import SunrigError, suggest
from .comparison import SET_TEQ, comparison_row, differences, teq_column
from .entries import Entry
from .like_for_like import Standing, bring, common_area, parse_flow


@dataclass(frozen=True)
class Choices:
    """`filters` maps campaign, collector, site, geometry or origin to names, in which * matches anything."""

    filters: dict[str, list[str]] = field(default_factory=dict)
    flow: str | None = None
    references: tuple[str, ...] = ()  # Further origins to show: rated, published.
    area: str | None = None
    basis: str = "inlet"
    at_flow: str | None = None
    teqs: tuple[float, ...] = SET_TEQ
    baseline: str | None = None


@dataclass(frozen=True)
class Comparison:
    choices: Choices
    area: str
    standings: list[Standing]
    differences: list[dict[str, Any]]

    def rows(self) -> list[dict[str, Any]]:
        """One row for each result. With a baseline, each also holds its differences from it."""
        rows = [comparison_row(it, self.choices.teqs) for it in self.standings]
        for row in rows if self.choices.baseline else []:
            mine = {it["teq"]: it for it in self.differences if it["label"] == row["label"]}
            row |= {name: next(iter(mine.values()), {}).get(name) for name in ("baseline", "crossing_teq")}
            for teq in (*self.choices.teqs, None):
                quantity = "effectiveness" if teq is None else teq_column(teq)
                row |= {
                    f"{quantity}_{name}": mine.get(teq, {}).get(name)
                    for name in ("difference", "low95", "high95", "verdict")
                }
        return rows


def _matches(value: str | None, pattern: str) -> bool:
    return value == pattern or (value is not None and fnmatchcase(value, pattern))


def chosen_entries(entries: list[Entry], choices: Choices) -> list[Entry]:
    origins = {"measured", "simulated", *choices.references, *choices.filters.get("origin", [])}
    chosen = [it for it in entries if it.origin in origins]
    for key, patterns in choices.filters.items():
        known = sorted({value for it in entries if (value := getattr(it, key))})
        for pattern in patterns:
            if not any(_matches(value, pattern) for value in known):
                raise SunrigError(f'No result has the {key} "{pattern}". {suggest(pattern, known)}')
        # Ratings and papers belong to no campaign or site, so those filters leave them be.
        chosen = [
            it
            for it in chosen
            if not patterns or getattr(it, key) is None or any(_matches(getattr(it, key), p) for p in patterns)
        ]
    if choices.flow:
        flow = parse_flow(choices.flow)

        def near(it: Entry) -> bool:
            size = (
                (it.volume_flow_l_min or (it.mass_flow_kg_s or 0) * 60) / 6e4
                if flow.by_volume
                else it.mass_flow_kg_s or 0
            )
            return 1 / SPLIT_AT <= size / ((it.area_m2 or math.inf) if flow.per_m2 else 1) / flow.size <= SPLIT_AT

        chosen = list(filter(near, chosen))
    return chosen


def compare(entries: list[Entry], choices: Choices) -> Comparison:
    chosen, base = chosen_entries(entries, choices), _baseline(entries, choices.baseline)
    base = [it for it in base if any(it is other for other in chosen)] or base
    chosen += [it for it in base if not any(it is other for other in chosen)]
    area = choices.area or common_area(chosen)
    flow = parse_flow(choices.at_flow) if choices.at_flow else None
    standings = [bring(it, area, choices.basis, flow) for it in chosen]
    baselines = [it for it in standings if any(it.entry is other for other in base)]
    usable = [it for it in baselines if not it.set_apart]
    if baselines and not usable:
        raise SunrigError(
            f"The baseline {baselines[0].entry.label} cannot be compared: {baselines[0].set_apart}. Try --area "
            "or --basis."
        )
    usable = usable[:1] if len(baselines) == len(standings) else usable
    found = []
    for it in standings if usable else []:
        if not any(it is other for other in usable):
            found += differences([it], [min(usable, key=lambda other: _flow_distance(it, other))], choices.teqs)
    return Comparison(choices, area, standings, found)


def _flow_distance(a: Standing, b: Standing) -> float:
    """How unlike two results' flow rates are."""
    return abs(math.log((a.mass_flow_kg_s or 1) / (b.mass_flow_kg_s or 1)))


def _baseline(entries: list[Entry], name: str | None) -> list[Entry]:
    if name is None:
        return []
    for key in ("label", "campaign", "collector"):
        if found := [it for it in entries if getattr(it, key) == name]:
            return [it for it in found if it.campaign] or found
    names = [value for it in entries for value in (it.campaign, it.collector, it.label) if value]
    raise SunrigError(f'No result is called "{name}". {suggest(name, names)}')

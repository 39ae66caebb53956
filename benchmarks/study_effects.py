"""How well the effects of simulated studies are found: the figures of docs/validation.md.

    python benchmarks/study_effects.py [--studies 100] [SCENARIO…]

In each study the concentration 0.1 does nothing, and 0.3 gains about 2.5 points. Figures are in points of efficiency.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from simulated_studies import Scenario, Simulated, simulate

from sunrig.analytics.studies.effects import study_effects

TANK = Scenario(absorbs={0.0: 1, 0.1: 1, 0.3: 1.036})
SCENARIOS = {
    "tank": TANK,
    "mains": replace(TANK, mains=True),
    "tank-season": replace(TANK, by_season=True),
    "mains-season": replace(TANK, mains=True, by_season=True),
    "cone": replace(TANK, collectors=("plate", "cone")),
    "heat-loss": replace(TANK, absorbs={0.0: 1, 0.1: 1, 0.3: 1}, loses_w_k={0.3: 1.0}),
    # Water with 3 % of Al2O3 by volume, mixed as in docs/methods.md.
    "nanofluid": replace(TANK, heat_capacities={0.3: 3806}),
    "missing-run": replace(TANK, missing=1),
    "unbalanced": replace(TANK, missing=7, repeated=4),
    "side-by-side": replace(TANK, side_by_side=True),
    "tank-rise": replace(TANK, on_tank_rise=True),
    "no-wind": replace(TANK, has_wind=False),
    "flow-set-daily": replace(TANK, daily_flow_error=0.02),
}


def summary(studies: list[Simulated]) -> dict[str, str]:
    rows: dict[str, list[tuple[float, float, float, bool]]] = {"0.1": [], "0.3": [], "collector": [], "mass_flow": []}
    for simulated in studies:
        for effect in study_effects(simulated.study).effects:
            record = effect.record
            if record.difference is not None and record.high95 is not None:
                truth = simulated.true_difference(record.factor, record.level, record.reference)
                row = (truth, record.difference - truth, record.high95 - record.difference)
                found = record.verdict in ("better", "worse")
                rows[record.level if record.factor == "concentration" else record.factor].append((*row, found))
    null, gain, collector, flow = (np.array(values, float) for values in rows.values())
    both = np.vstack([null, gain])

    def coverage(values: np.ndarray) -> str:
        return f"{np.mean(np.abs(values[:, 1]) <= values[:, 2]):.0%}"

    return {
        "true effect": f"{100 * gain[:, 0].mean():+.1f}",
        "bias": f"{100 * both[:, 1].mean():+.2f}",
        "rms error": f"{100 * np.sqrt(np.mean(both[:, 1] ** 2)):.2f}",
        "half-width": f"{100 * both[:, 2].mean():.2f}",
        "coverage": coverage(both),
        "false alarms": f"{null[:, 3].mean():.0%}",
        "found": f"{gain[:, 3].sum() / len(studies):.0%}",
        "collector: rms, half-width, coverage": _other(collector, coverage(collector)),
        "flow: the same": _other(flow, coverage(flow)),
    }


def _other(values: np.ndarray, coverage: str) -> str:
    return f"{100 * np.sqrt(np.mean(values[:, 1] ** 2)):.1f}, {100 * values[:, 2].mean():.1f}, {coverage}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", choices=list(SCENARIOS))
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    for number, name in enumerate(arguments.scenarios or SCENARIOS):
        first = arguments.first_seed + 1000 * list(SCENARIOS).index(name)
        figures = summary([simulate(SCENARIOS[name], first + index) for index in range(arguments.studies)])
        if not number:
            print("| scenario |", " | ".join(figures), "|")
        print(f"| {name} |", " | ".join(figures.values()), "|", flush=True)


if __name__ == "__main__":
    main()

"""How well the effects of simulated studies are found: the figures of docs/validation.md.

    python benchmarks/study_effects.py [--studies 100] [SCENARIO ...]

In each study the concentration 0.1 does nothing, and 0.3 gains about 2.5 points. Figures are in points of efficiency.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl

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
    "heat-loss": replace(TANK, absorbs={0.0: 1, 0.1: 1, 0.3: 1}, loses_w_k={0.3: 0.75}),
    "nanofluid": replace(TANK, heat_capacities={0.3: 3806}),  # Water with 3 % of Al2O3 by volume.
    "missing-run": replace(TANK, missing=1),
    "unbalanced": replace(TANK, missing=7, repeated=4),
    "side-by-side": replace(TANK, side_by_side=True),
    "tank-rise": replace(TANK, on_tank_rise=True),
    "no-wind": replace(TANK, has_wind=False),
    "flow-set-daily": replace(TANK, daily_flow_error=0.02),
    "one-collector-gains": replace(TANK, absorbs={0.0: 1, 0.1: 1, 0.3: 1.072}, helps_only="black"),
}


def against_truth(simulated: Simulated) -> list[dict[str, object]]:
    """Return a row for each effect. One that could not be estimated counts as neither covered nor found."""
    estimated, rows = study_effects(simulated.study), []
    for effect in estimated.effects:
        record = effect.record
        key = (record.factor, record.level, record.reference)
        has_loss = record.loss_difference is not None and "cone" not in simulated.scenario.collectors
        rows.append(
            vars(record)
            | {
                "truth": simulated.true_difference(*key),
                "true_loss": simulated.true_loss_difference(*key) if has_loss else None,
                "interacts": any(part.factor == record.factor for part in estimated.interactions),
                "is_seasonal": any(caution.code == "effect_confounded_with_season" for caution in effect.cautions),
            }
        )
    return rows


def summary(studies: list[Simulated]) -> dict[str, str]:
    rows = pl.DataFrame([row for simulated in studies for row in against_truth(simulated)], infer_schema_length=None)
    rows = rows.with_columns(pl.col("true_loss", "loss_low95", "loss_high95").cast(pl.Float64))
    factor, error = pl.col("factor"), pl.col("difference") - pl.col("truth")
    fluid, null, gain = factor == "concentration", pl.col("level") == "0.1", pl.col("level") == "0.3"
    covered = pl.col("truth").is_between("low95", "high95").fill_null(False)
    found = pl.col("verdict").is_in(["better", "worse"]).fill_null(False)

    def mean(values: pl.Expr, among: pl.Expr) -> float | None:
        return rows.select(values.filter(among).mean()).item()

    def share(values: pl.Expr, among: pl.Expr) -> str:
        return "" if (value := mean(values, among)) is None else f"{100 * value:.0f} %"

    return {
        "True effect": f"{100 * (mean(pl.col('truth'), gain) or 0):+.1f}",
        "Rms error": f"{100 * (mean(error**2, fluid) or 0) ** 0.5:.2f}",
        "Half-width": f"{100 * (mean(pl.col('high95') - pl.col('difference'), fluid) or 0):.1f}",
        "Coverage": share(covered, fluid),
        "False alarms": share(found, null),
        "Found": share(found, gain),
        "Coverage, collector": share(covered, factor == "collector"),
        "Coverage, flow": share(covered, factor == "mass_flow"),
        "Coverage, heat loss": share(pl.col("true_loss").is_between("loss_low95", "loss_high95"), fluid),
        "Heat loss found": share(pl.col("loss_low95") * pl.col("loss_high95") > 0, gain),
        "Interaction": share(pl.col("interacts"), gain),
        "Season caution": share(pl.col("is_seasonal"), fluid),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parser.add_argument("--studies", type=int, default=100, help="for each scenario")
    arguments = parser.parse_args()
    for number, name in enumerate(arguments.scenarios or SCENARIOS):
        first_seed = 1000 * (1 + list(SCENARIOS).index(name))
        figures = summary([simulate(SCENARIOS[name], first_seed + index) for index in range(arguments.studies)])
        if not number:
            print("| Scenario |", " | ".join(figures), "|")
        print(f"| {name} |", " | ".join(figures.values()), "|", flush=True)


if __name__ == "__main__":
    main()

"""Fit a campaign again from what is stored, and draw its parameters by Monte Carlo."""

from pathlib import Path

from ...analytics.array_types import Floats
from ...analytics.campaign_tables import fit_all
from ...analytics.curves.flow_rates import find_flow_rates
from ...analytics.curves.model_fit import Fit
from ...analytics.methods.interface import method_of
from ...analytics.rig import rig_of
from ...sql import frames, records, warehouse
from .curve_points import ChosenCurves


def draw_parameters(root: Path, chosen: ChosenCurves, draws: int, seed: int) -> dict[float | None, dict[str, Floats]]:
    """Return the draws by mass flow, then by parameter."""
    campaign, model = chosen.curves[0].campaign, chosen.curves[0].model
    with warehouse.reading(root) as db:
        rig = rig_of(records.campaigns(db, [campaign])[0])
        periods = frames.periods_to_fit(db, [campaign], [campaign] if method_of(rig).uses_rejected else [])
        rows = frames.rows_to_simulate(db, campaign, method_of(rig).row_days)
    return {
        fit.mass_flow_kg_s: fit.draws(draws, seed)
        for fit in fit_all(periods, find_flow_rates(periods, rig), rows, rig)
        if isinstance(fit, Fit) and fit.model.name == model
    }

"""What a test method provides. Each method's module ends with its `METHOD`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import polars as pl

from ...schemas.diagnostics import Diagnostic
from ...schemas.methods import DEFAULT_METHOD
from ..curves.flow_rates import FlowRate
from ..curves.model_fit import Fit, Unfitted
from ..rig import Rig

ALL_DAYS = 10**6


def _no_missing_points(_rate: FlowRate, _label: str, _rig: Rig) -> list[Diagnostic]:
    return []


@dataclass(frozen=True, kw_only=True)
class Method:
    # `performance` rows, in order of time, to rows of `periods`. A day's periods may depend on that day only.
    choose_periods: Callable[[pl.DataFrame, Rig], pl.DataFrame | None]
    # All accepted periods, the same by flow rate, and the rows of `row_days`, to fits. There is a flow rate.
    fit: Callable[[pl.DataFrame, list[FlowRate], pl.DataFrame, Rig], list[Fit | Unfitted]]
    # Why the settings can give no curve, whatever the files hold.
    missing_input: Callable[[Rig], Diagnostic | None]
    # The points that a flow rate, given its label, still lacks.
    missing_points: Callable[[FlowRate, str, Rig], list[Diagnostic]] = _no_missing_points
    # Whether rejected periods are loaded too. They show flow rates, oblique angles and losses in the dark.
    uses_rejected: bool = True
    # The fit simulates, and gets the `performance` rows of so many of the last days that have an accepted period.
    row_days: int = 0


def method_of(rig: Rig) -> Method:
    """Return the campaign's test method, from the module of its name. Windows replace the method's periods."""
    config = rig.campaign.config
    return import_module(f"{__package__}.{'windows' if config.windows else config.method or DEFAULT_METHOD}").METHOD

"""What a test method provides. Each method's module ends with its `METHOD`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import polars as pl

from ...schemas.methods import DEFAULT_METHOD
from ..curves.flow_rates import FlowRate
from ..curves.model_fit import Fit, Unfitted
from ..rig import Rig


def _nothing_lacking(_rate: FlowRate, _label: str, _rig: Rig) -> list[str]:
    return []


@dataclass(frozen=True, kw_only=True)
class Method:
    # `performance` rows, in order of time, to rows of `periods`. A day's periods may depend on that day only.
    choose_periods: Callable[[pl.DataFrame, Rig], pl.DataFrame | None]
    # All accepted periods, and the same by flow rate, to fits. There is at least one flow rate.
    fit: Callable[[pl.DataFrame, list[FlowRate], Rig], list[Fit | Unfitted]]
    # Why the settings can give no curve, whatever the files hold.
    missing_input: Callable[[Rig], str | None]
    # The points that a flow rate, given its label, still lacks.
    missing_points: Callable[[FlowRate, str, Rig], list[str]] = _nothing_lacking
    # Whether rejected periods are loaded too. They show flow rates and oblique angles.
    uses_rejected: bool = True


def method_of(rig: Rig) -> Method:
    """The module that bears the method's name in `schemas/methods.py`."""
    return import_module(f"{__package__}.{rig.campaign.test.method or DEFAULT_METHOD}").METHOD

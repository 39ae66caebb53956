"""An estimate as it would be if a site's campaigns shared all their instruments, or none."""

from dataclasses import replace

from ...schemas.diagnostics import info
from ..statistics.error_propagation import Estimate
from .collector_results import CollectorResult

INSTRUMENT_CAVEATS = (info("significant_if_instruments_shared"), info("significant_only_if_instruments_shared"))


def has_own_instruments(result: CollectorResult) -> bool:
    """Tell whether any of its instruments counts as its campaign's alone, for want of a name."""
    return any(share.instrument is None for share in result.instruments.values())


def has_named_instruments(result: CollectorResult) -> bool:
    return any(share.instrument for share in result.instruments.values())


def with_shared_instruments(estimate: Estimate, result: CollectorResult) -> Estimate:
    return _renamed(estimate, {name: f"{share.source} at {result.site}" for name, share in result.instruments.items()})


def with_separate_instruments(estimate: Estimate, result: CollectorResult) -> Estimate:
    return _renamed(estimate, {name: f"{name} of {result.campaign}" for name in result.instruments})


def _renamed(estimate: Estimate, new_names: dict[str, str]) -> Estimate:
    return replace(estimate, shifts={new_names.get(name, name): shift for name, shift in estimate.shifts.items()})

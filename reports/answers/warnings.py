"""Which of a curve's notes must stand beside its numbers, wherever those are shown."""

import re
from collections import defaultdict
from collections.abc import Iterable

from ...schemas.diagnostics import Diagnostic
from ..wording.messages import message

# Errors, the gravest first.
ERROR_ORDER_CODES = (
    "efficiency_very_low",
    "inlet_too_cold_for_slope",
    "slope_impossible",
    "poor_simulation_fit",
    "pump_may_cycle",
    "fit_not_converged",
    "slope_interval_includes_zero",
)


def doubts_among(notes: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return the notes that put the whole result in doubt, the gravest first."""
    ranks = {code: rank for rank, code in enumerate(ERROR_ORDER_CODES)}
    return sorted((note for note in notes if note.severity == "error"), key=lambda note: ranks.get(note.code, -1))


def warnings_among(notes: Iterable[Diagnostic], *more_codes: str) -> list[str]:
    """Return the distinct messages of the errors and warnings, and of the notes with those further codes."""
    return list(dict.fromkeys(message(note) for note in notes if note.severity != "info" or note.code in more_codes))


def assumed_instrument_notes(results: Iterable[tuple[str, list[str] | None]]) -> list[str]:
    """Return a sentence that says whose intervals rest on typical instruments, given each name with its channels."""
    names_by_channels: dict[str, dict[str, None]] = defaultdict(dict)
    for name, channels in results:
        if channels:
            names_by_channels[", ".join(channels)][name] = None
    listed = "; ".join(f"{', '.join(names)} ({channels})" for channels, names in names_by_channels.items())
    advice = "Add yours to the setting uncertainty."
    return [f"Typical instrument uncertainties are assumed for {listed}. {advice}"] if listed else []


def sentence(note: str) -> str:
    """Make a sentence of a message. A parameter's name keeps its small letter."""
    return f"{note}." if re.match(r"\w*[\d_]|kd", note) else f"{note[0].upper()}{note[1:]}."

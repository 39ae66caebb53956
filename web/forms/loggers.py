"""Which of the dropped files belong to which logger, where several loggers have the same columns."""

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

from ...flows.setup.draft_text import Logger
from ...flows.setup.new_campaign import loggers_by_model, loggers_of
from ...flows.setup.simultaneous_files import are_simultaneous
from ...readers.inspection import InspectedFile
from .form import Field
from .settings_form import SettingsForm

_ANOTHER, _MOST_LISTED = "another", 120


def chosen_loggers(
    tables: list[tuple[Path, InspectedFile]], typed: Mapping[str, str], first_number: int = 1
) -> tuple[list[Logger], list[Field]]:
    """Group the files as the user has chosen, or else as their times suggest. Return a field for each such choice."""
    inspected, loggers, fields = dict(tables), [], []
    for alike in loggers_by_model(tables, None):
        suggested = {path: str(at) for at, logger in enumerate(alike) for path in logger.files}
        chosen = {path: typed.get(f"logger-of-{path.name}", key) for path, key in sorted(suggested.items())}
        keys = sorted(set(chosen.values()), key=lambda key: (len(key), key))
        choices = {str(at): f"logger {first_number + len(loggers) + at}" for at in range(len(keys))}
        choices[_ANOTHER] = "another logger"
        for path, key in chosen.items() if 1 < len(chosen) <= _MOST_LISTED else ():
            text = str(keys.index(key))
            fields.append(Field(f"logger-of-{path.name}", path.name, choices, refreshes=True, text=text))
        if chosen == suggested:
            loggers += alike
            continue
        for key in keys:
            loggers += dict.fromkeys(
                loggers_of([(path, inspected[path]) for path in chosen if chosen[path] == key], None)
            )
    return loggers, fields


def ask_about_shared_channels(built: SettingsForm) -> None:
    """Two new loggers that ran side by side would have their readings of one channel mixed."""
    loggers = built.draft.new_loggers
    for earlier, later in combinations(loggers, 2):
        if are_simultaneous(*(InspectedFile(loggers[at].inspection, loggers[at].traces) for at in (earlier, later))):
            for one, other in zip(built.sources[earlier].rows, built.sources[later].rows, strict=True):
                if one.column.text and other.column.text:
                    question = f"Logger {earlier + 1} has this channel too, at the same times. Only one can count."
                    built.form.ask(other.column, question, "Keep both")

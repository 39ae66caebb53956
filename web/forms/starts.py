"""Ask when each file without dates begins."""

from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path

from ...flows.setup.file_starts import name_with_start
from . import values
from .form import Field, Form


def start_fields(undated: Mapping[Path, type[date]], typed: Mapping[str, str]) -> list[Field]:
    """Return a field for each file. Once all are filled in, the files are renamed, and no field is left."""
    form, starts = Form(typed, is_new=True, is_submitted=any(key.startswith("start-of-") for key in typed)), {}
    for path, kind in undated.items():
        words, hint = ("Start", "2024-06-14 09:30") if kind is datetime else ("Day", "2024-06-14")
        field = form.add(
            Field(f"start-of-{path.name}", f"{words} of {path.name}", hint=f"such as {hint}", is_required=True)
        )
        if field.text and (start := form.parsed(field, values.MOMENT)):
            starts[path] = start.date() if kind is date and isinstance(start, datetime) else start
            if kind is datetime and not isinstance(start, datetime):
                form.mark(field, f"Give the time of day too, as in {hint}.")
    if form.needs_attention or len(starts) < len(undated):
        return list(form.fields.values())
    for path, start in starts.items():
        name_with_start(path, start)
    return []

"""Let a new version of a file stand in for the earlier ones, within its own time span."""

from dataclasses import dataclass, field

from ...analytics.rows.corrections import PAUSE_US, covered_span, repeated_lines
from ...analytics.rows.merge_loggers import measured_columns
from ...schemas.ledger import Correction
from ...schemas.sources import Source
from ...schemas.tables.raw import VersionRecord
from ...sql import frames, records, writes
from ...sql.connection import Connection

_LOOK_BACK = 3  # Versions in which a correction is sought. All of them would make a daily overwrite ever slower.


@dataclass
class Trimmed:
    versions: list[VersionRecord] = field(default_factory=list)  # Those that lost rows. Their counts are renewed.
    redated: int = 0  # Rows outside the span that the new version holds under other times.
    corrections: list[Correction] = field(default_factory=list)  # Those that were not known.


def supersede(
    db: Connection, earlier: list[VersionRecord], new: VersionRecord, source: Source, known: tuple[Correction, ...]
) -> Trimmed:
    """`earlier` are in order. The last of them and `new` must still have all their rows in the warehouse."""
    found, sheet = Trimmed(), str(source.sheet)
    if not new.rows or not any(it.rows for it in earlier):
        return found
    stretches = [] if new.first_time is None else records.stretches(db, new, PAUSE_US)
    channels = _telling_columns(source)
    for age, it in enumerate(reversed(earlier)):
        if not it.rows:
            continue
        if it.first_time is None or it.last_time is None or (age == 0 and new.first_time is None):
            removed = writes.delete_lines(db, it, 0, 2**62)  # Points with no times are replaced whole.
        else:
            span = covered_span(stretches, it.first_time, it.last_time)
            reaches_out = span is None or it.first_time < span[0] or it.last_time > span[1]
            repeats = [one for one in known if (one.sha256, one.sheet) == (it.sha256, sheet)]
            if age < _LOOK_BACK and reaches_out and stretches:
                lines = repeated_lines(frames.row_digests(db, it, channels), frames.row_digests(db, new, channels))
                if lines and (one := Correction(it.sha256, sheet, *lines)) not in repeats:
                    repeats.append(one)
            removed = writes.delete_between(db, it, *span) if span else 0
            for one in repeats:
                redated = writes.delete_lines(db, it, one.first_line, one.last_line)
                found.redated, removed = found.redated + redated, removed + redated
                if redated and one not in known:
                    found.corrections.append(one)
        if removed:
            it.rows -= removed
            it.rejects -= writes.trim_rejects(db, it)
            found.versions.append(it)
        if not it.rows:
            it.superseded = "replaced"
    return found


def _telling_columns(source: Source) -> list[str]:
    """A calibration from a date gives one reading another value at another time, so its channel tells nothing."""
    steady = {name: it for name, it in source.channels.items() if not it.calibrations}
    return measured_columns([source.model_copy(update={"channels": steady, "extra": {}})]) or measured_columns([source])

"""Let a new version of a file stand in for the earlier ones, within its own time span."""

from dataclasses import dataclass, field

from ...analytics.rows.corrections import PAUSE_US, covered_span, repeated_lines
from ...schemas.tables.raw import VersionRecord
from ...sql import frames, records, writes
from ...sql.connection import Connection


@dataclass
class Trimmed:
    versions: list[VersionRecord] = field(default_factory=list)  # Those that lost rows. Their counts are renewed.
    redated: int = 0  # Rows outside the span that the new version holds under other times.


def supersede(db: Connection, earlier: list[VersionRecord], new: VersionRecord, channels: list[str]) -> Trimmed:
    """`earlier` are in order. The last of them and `new` must still have all their rows in the warehouse."""
    found = Trimmed()
    if not new.rows or not any(it.rows for it in earlier):
        return found
    stretches = [] if new.first_time is None else records.stretches(db, new, PAUSE_US)
    for it in earlier:
        if not it.rows:
            continue
        is_last = it is earlier[-1]
        if it.first_time is None or it.last_time is None or (is_last and not stretches):
            removed = writes.delete_lines(db, it, 0, 2**62)  # Points with no times are replaced whole.
        else:
            span = covered_span(stretches, it.first_time, it.last_time)
            reaches_out = span is None or it.first_time < span[0] or it.last_time > span[1]
            repeated = None
            if is_last and reaches_out:
                repeated = repeated_lines(frames.row_digests(db, it, channels), frames.row_digests(db, new, channels))
            removed = writes.delete_between(db, it, *span) if span else 0
            if repeated:
                found.redated = writes.delete_lines(db, it, *repeated)
                removed += found.redated
        if removed:
            it.rows -= removed
            it.rejects -= writes.trim_rejects(db, it)
            found.versions.append(it)
        if not it.rows:
            it.superseded = "replaced"
    return found

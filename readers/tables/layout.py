"""Find a table among the first rows of a file by its shape, in any language."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from ...schemas.units import find_unit
from ..cells.headings import Heading, split_unit
from ..cells.kinds import BLANK, NUMBER, TIMES, WORDS, kind

SAMPLE_ROWS = 24  # The rows that show what each column holds.
Row = tuple[int, list[str]]  # A line number from 1, and that line's cells.


@dataclass
class Layout:
    title: list[Row]
    header: list[Row]
    body: list[Row]

    @property
    def width(self) -> int:
        """The named columns; without names, those that most rows fill."""
        if self.header:
            named = max(filled(cells) for _, cells in self.header)
            # A nameless last column is real if the header has a cell for it.
            used = max((filled(cells) for _, cells in self.body[:SAMPLE_ROWS]), default=0)
            return max(named, min(used, len(self.header[0][1])))
        return max((filled(cells) for _, cells in self.body), default=0)


def filled(cells: list[str]) -> int:
    """The number of cells, not counting blank ones at the end."""
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


def _weight(kinds: list[str]) -> float:
    values = kinds.count(NUMBER) + 3 * sum(kinds.count(time) for time in TIMES)
    return values**2 / (values + kinds.count(WORDS)) if values else 0


def _profile(kinds: list[list[str]]) -> tuple[dict[int, str], int | None]:
    """The usual kind of each column of values in the data rows, and where their first stamp stands."""
    clusters: dict[int | None, list[list[str]]] = defaultdict(list)
    for row in kinds:
        if _weight(row):
            clusters[next((at for at, cell in enumerate(row) if cell in TIMES), None)].append(row)
    if not clusters:
        return {}, None
    stamp_at = max(clusters, key=lambda at: sum(map(_weight, clusters[at])))
    rows = clusters[stamp_at]
    votes: dict[int, Counter[str]] = defaultdict(Counter)
    for row in rows:
        weight = 1 + len(row) - row.count(BLANK) - row.count(WORDS)
        for at, cell in enumerate(row):
            if cell != BLANK:
                votes[at][cell] += weight
    usual = {at: counter.most_common(1)[0][0] for at, counter in votes.items()}
    return {at: cell for at, cell in usual.items() if cell != WORDS}, stamp_at


def _is_data(row: list[str], profile: dict[int, str], stamp_at: int | None) -> bool:
    cells = [row[at] for at, usual in profile.items() if usual == NUMBER and at < len(row)]
    if stamp_at is None:
        enough = cells.count(NUMBER) * 2 >= len(profile)
    else:
        enough = stamp_at < len(row) and row[stamp_at] in TIMES and NUMBER in cells
    return enough and cells.count(WORDS) * 2 <= cells.count(NUMBER)


def _is_header(row: list[str], profile: dict[int, str]) -> bool:
    if any(cell in TIMES for cell in row):
        return False
    words = [at for at in profile if at < len(row) and row[at] == WORDS]
    full = len(row) - row.count(BLANK)
    if len(words) * 2 >= len(profile) and (full > 1 or len(row) == len(profile) <= 2):
        return True
    # Channels may be named by number, but the time column never is.
    stamps = [at for at, usual in profile.items() if usual in TIMES]
    return bool(stamps) and all(at in words for at in stamps) and full >= max(2, len(profile))


def find_layout(rows: list[Row], header_line: int | None = None, first_line: int | None = None) -> Layout:
    """Split rows into title, header and body. The two line numbers override what is found."""
    rows = [row for row in rows if filled(row[1])]
    kinds = [[kind(cell) for cell in cells] for _, cells in rows]
    below = max(header_line or 0, (first_line or 1) - 1)
    skip = sum(line <= below for line, _ in rows)
    profile, stamp_at = _profile(kinds[skip:])
    if not profile:  # No values at all: at most a header, which is the widest row.
        top = max(range(len(rows)), key=lambda at: filled(rows[at][1]), default=0)
        return Layout(rows[:top], rows[top:], [])
    found = [at for at in range(skip, len(rows)) if _is_data(kinds[at], profile, stamp_at)]
    anchor = found[0] if found else max(at for at in range(len(rows)) if _weight(kinds[at]))
    end = skip if first_line else anchor
    if header_line is None:
        last = next((at for at in reversed(range(end)) if _is_header(kinds[at], profile)), None)
    else:
        last = next((at for at, row in enumerate(rows) if row[0] == header_line), None)
    if last is None:
        start = anchor
        while start > skip and WORDS not in kinds[start - 1] and len(kinds[start - 1]) >= len(profile):
            start -= 1
        start = skip if first_line else start
        return Layout(rows[:start], [], rows[start:])
    top, start = last, last + 1
    while header_line is None and top > max(0, last - 3) and _is_header(kinds[top - 1], profile):
        if NUMBER in kinds[top - 1] and not is_unit_row(rows[top][1]):
            break  # The logger's own settings.
        top -= 1
    numbering = [cell.strip("() ") for cell in rows[start][1][: filled(rows[start][1])]] if start < len(rows) else []
    start += len(numbering) > 2 and numbering == [str(n + 1) for n in range(len(numbering))]  # (1), (2), (3) …
    while start < end and start <= last + 3 and not _weight(kinds[start]):  # A sparse row of units.
        start += 1
    names = top if header_line else top + _names_row([cells for _, cells in rows[top:start]], profile)
    return Layout(rows[:names], rows[names:start], rows[max(start, skip) :])


def is_unit_row(cells: list[str]) -> bool:
    words = [cell for cell in cells if kind(cell) == WORDS]
    return 2 * sum(find_unit(cell.strip("()[] ")) is not None for cell in words) >= max(1, len(words))


def _names_row(block: list[list[str]], profile: dict[int, str]) -> int:
    def merit(at: int) -> tuple[int, int]:
        cells = block[at]
        names = {cells[i].strip() for i in profile if i < len(cells) and not cells[i].strip().endswith(":")}
        return len(names - {""}), -at

    units_at = next((at for at, cells in enumerate(block) if at and is_unit_row(cells)), len(block))
    return max(range(units_at), key=merit)


def headings(layout: Layout) -> list[Heading]:
    """One heading for each column. Lower header rows give its unit and other names for it."""
    width = layout.width
    block = [[" ".join(cell.split()) for cell in [*cells, *[""] * width][:width]] for _, cells in layout.header]
    above = [cells for _, cells in layout.title[-1:] if block and filled(cells) > 1]
    found = []
    for at in range(width):
        name, *lower = [cells[at] for cells in block] or [""]
        stated = [find_unit(cell.strip("()[] ")) or split_unit(cell)[1] for cell in lower]
        # In the row under the units, a logger's "Min" is a minimum.
        stated = [unit for unit in stated if unit and (unit.kind != "time" or unit is stated[0])]
        aliases = [alias for cell in lower if cell for alias in (cell, f"{name} {cell}")]
        for cells in above:  # A group's name stands over the first of its columns.
            group = next((cell.strip() for cell in reversed(cells[: at + 1]) if cell.strip()), "")
            aliases += [f"{group} {name}", *(cell.strip() for cell in cells[at : at + 1] if cell.strip())]
        found.append(Heading(name, aliases, split_unit(name)[1] or next(iter(stated), None)))
    return found

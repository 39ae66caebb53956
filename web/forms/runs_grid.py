"""A study's table of runs as a grid of fields."""

from dataclasses import dataclass, replace

from ...flows.setup.drafts import SettingsDraft
from ...flows.setup.run_columns import UNKNOWN
from ...readers.studies.columns import read_columns
from ...readers.studies.runs_table import DATA_COLUMNS, RunsTable
from .form import Field, Form
from .values import thousands_doubt

_MOST_ROWS, _MOST_COLUMNS = 2000, 60


@dataclass(frozen=True)
class RunsGrid:
    headings: list[Field]
    factors: list[Field | None]  # A column that says which data are the run's cannot be a factor.
    rows: dict[int, list[Field]]  # By the number that messages give them.
    is_workbook: bool

    def cell(self, row: int, heading: str) -> Field | None:
        fields = self.rows.get(row, self.headings)
        return next((fields[at] for at, field in enumerate(self.headings) if field.text == heading), None)


def column_of(table: RunsTable | None, name: str) -> dict[int, str]:
    """Return a column's cells by row, or nothing if there is no such column."""
    names = [heading.partition(" (")[0].strip().casefold() for heading in (table.headings if table else [])]
    return {row: cells[names.index(name)] for row, cells in table.rows.items()} if table and name in names else {}


def set_column(table: RunsTable, name: str, cells: dict[int, str]) -> None:
    if not column_of(table, name):
        table.headings.append(name)
        for row, others in table.rows.items():
            others.append(cells[row])


def runs_grid(form: Form, draft: SettingsDraft) -> RunsGrid:
    """Declare the grid, with a spare row and a spare column, and apply it to the draft's table and factors."""
    table = draft.runs
    assert table is not None
    typed, first_row = form.typed, table.heading_row + 1
    width = _extent([at for at in range(_MOST_COLUMNS) if typed.get(f"heading-{at}")], len(table.headings))
    numbers = range(first_row, first_row + _MOST_ROWS)
    typed_rows = [row for row in numbers if any(typed.get(f"run-{row}-{at}") for at in range(width))]
    stored_factors, columns = draft.config.get("factors", []), read_columns(table)[0]

    def stored(cells: list[str], at: int) -> str:
        return cells[at] if at < len(cells) else ""

    headings, factors = [], []
    for at in range(width):
        hint = "new column" * (at >= len(table.headings))
        heading = form.add(Field(f"heading-{at}", f"Heading of column {at + 1}", hint=hint), stored(table.headings, at))
        is_factor = at < len(columns) and any(columns[at].is_called(str(name)) for name in stored_factors)
        tick = Field(f"factor-{at}", f"{heading.text or 'The new column'} is a factor", is_tick=True)
        headings.append(heading)
        factors.append(None if heading.text.casefold() in DATA_COLUMNS else form.add(tick, "yes" * is_factor))
    rows = {
        row: [
            form.add(Field(f"run-{row}-{at}", f"Row {row}, {heading.text or 'new column'}"), stored(cells, at))
            for at, heading in enumerate(headings)
        ]
        for row in range(first_row, _extent(typed_rows, max(table.rows) + 1))
        for cells in [table.rows.get(row, [])]
    }
    grid = RunsGrid(headings, factors, rows, bool(table.sheet))
    _apply(form, draft, grid)
    return grid


def _extent(typed_positions: list[int], stored_end: int) -> int:
    """Return where the rows or the columns end, with one to spare."""
    return max(max(typed_positions, default=-1) + 1, stored_end) + 1


def _apply(form: Form, draft: SettingsDraft, grid: RunsGrid) -> None:
    assert draft.runs is not None
    kept = [at for at, heading in enumerate(grid.headings) if heading.text]
    for at, heading in enumerate(grid.headings):
        if not (heading.text or heading.stored) and any(cells[at].text for cells in grid.rows.values()):
            form.mark(heading, "Give this column a heading.")
    filled = {row: cells for row, cells in grid.rows.items() if any(cells[at].text for at in kept)}
    for cell in (cells[at] for cells in filled.values() for at in kept):
        if cell.text == UNKNOWN:
            form.mark(cell, f"sunrig could not find this value. Replace the {UNKNOWN}.")
        elif cell.is_changed and thousands_doubt(cell.text, ","):
            form.mark(cell, f"Type {cell.text.replace(',', '')} or {cell.text.replace(',', '.')}, whichever you mean.")
    if not filled:
        form.mark(grid.headings[0], "A study needs at least one run.")
        return
    rows = {row: [cells[at].text for at in kept] for row, cells in filled.items()}
    draft.runs = replace(draft.runs, headings=[grid.headings[at].text for at in kept], rows=rows)
    ticked = [(heading, tick) for heading, tick in zip(grid.headings, grid.factors, strict=True) if tick]
    if draft.is_new or any(tick.is_changed or (tick.text and heading.is_changed) for heading, tick in ticked):
        names = [heading.text.partition(" (")[0] for heading, tick in ticked if tick.text and heading.text]
        draft.config["factors"] = names
        if not names:
            question = "No column is ticked as a factor, so the study would have no effects."
            form.ask(grid.headings[0], question, "Save without a factor")

"""All tables and views by name, in the order of the dictionary."""

from pathlib import Path

from . import comparison, days, effects, fits, health, history, raw, studies
from .declaration import Record, Table

# The files that the comments come from. Hashing them is quicker than working the comments out.
DECLARED_IN = [*sorted(Path(__file__).parent.glob("*.py")), Path(__file__).parents[1] / "channels.py"]
TABLES: dict[str, Table] = {
    record.table.name: record.table
    for module in (raw, days, fits, comparison, effects, studies, health, history)
    for record in vars(module).values()
    if isinstance(record, type) and issubclass(record, Record) and record.__module__ == module.__name__
}

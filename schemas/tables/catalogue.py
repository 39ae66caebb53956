"""All tables and views by name, in the order of the dictionary."""

from . import comparison, days, fits, health, raw
from .declaration import Record, Table

TABLES: dict[str, Table] = {
    it.table.name: it.table
    for module in (raw, days, fits, comparison, health)
    for it in vars(module).values()
    if isinstance(it, type) and issubclass(it, Record) and it is not Record
}

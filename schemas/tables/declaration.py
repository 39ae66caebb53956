"""How a table is declared: as a class whose docstring is its grain, and whose fields are its columns.

    class DayRecord(Record, table="days", key=("campaign", "day")):
        \"\"\"One row per campaign and day.\"\"\"

        campaign: shared.Campaign
        day: shared.Day
        gap_h: Annotated[float | None, About("Time without data", "h", low=0)] = None

A column is required unless its type allows None. The class is the table's one declaration: it is the typed record of
one row, and it gives the pandera schema, the comments in DuckDB and the data dictionary. A column that is added here
is added to existing warehouses when they are next opened.
"""

from dataclasses import dataclass, fields
from datetime import date, datetime
from functools import cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, Union, dataclass_transform, get_args, get_origin, get_type_hints

from ..channels import CHANNELS

TIMESTAMP = "TIMESTAMP WITH TIME ZONE"
_SQL_TYPES = {str: "VARCHAR", float: "DOUBLE", int: "BIGINT", bool: "BOOLEAN", date: "DATE", datetime: TIMESTAMP}
_SIGNS = {"degC": "°C", "W/m2": "W/m²", "m3/s": "m³/s", "deg": "°"}


@dataclass(frozen=True)
class About:
    """What a column means. `low` and `high` bound what can be right, and `sql` overrides the type's own."""

    meaning: str
    unit: str | None = None
    remark: str | None = None
    low: float | None = None
    high: float | None = None
    sql: str | None = None
    comes_last: bool = False  # A migration added it after channels, or a subclass's fields.

    @property
    def comment(self) -> str:
        text = f"{self.meaning}, {self.unit}" if self.unit else self.meaning
        return f"{text}; {self.remark}" if self.remark else text


@dataclass(frozen=True)
class Column:
    name: str
    sql_type: str
    about: About
    required: bool = False
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """A table or view. No two of its rows share their `key`, unless they are points with no time."""

    name: str
    grain: str
    key: tuple[str, ...]
    is_view: bool
    record: type
    has_channels: bool

    @cached_property
    def columns(self) -> dict[str, Column]:
        hints = get_type_hints(self.record, include_extras=True)
        columns = [_column(field.name, hints[field.name]) for field in fields(self.record)]
        if self.has_channels:
            columns += _channel_columns()
        return {column.name: column for column in sorted(columns, key=lambda column: column.about.comes_last)}


@dataclass_transform(kw_only_default=True)
class Record:
    """The base of all declarations. With `channels`, a column for each channel follows the fields."""

    table: ClassVar[Table]

    def __init_subclass__(
        cls, table: str = "", view: str = "", key: tuple[str, ...] = (), channels: bool = False
    ) -> None:
        grain = cls.__doc__ or ""
        dataclass(kw_only=True, eq=False, repr=False)(cls)  # Compiling those two for each class would slow every start.
        if table or view:
            cls.table = Table(table or view, grain, key, bool(view), cls, channels)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


def channel(name: str) -> About:
    """Describe a column that holds a channel. It has no bounds here, since a source may set its own."""
    unit = CHANNELS[name].unit
    return About(CHANNELS[name].meaning, _SIGNS.get(unit, unit) or None)


def _channel_columns() -> list[Column]:
    return [
        Column(declared.column, "DOUBLE[]" if name == "facets" else "DOUBLE", channel(name))
        for name, declared in CHANNELS.items()
        if name != "facet"  # It only says where in `facets` a reading belongs.
    ]


def _column(name: str, hint: Any) -> Column:
    about, required = None, True
    while get_origin(hint) in (Annotated, Union, UnionType):
        if get_origin(hint) is Annotated:
            hint, about = get_args(hint)
        else:
            (hint,) = [option for option in get_args(hint) if option is not NoneType]
            required = False
    assert isinstance(about, About), f"the column {name} needs an About"
    choices = get_args(hint) if get_origin(hint) is Literal else ()
    return Column(name, about.sql or _sql_type(hint), about, required, choices)


def _sql_type(hint: Any) -> str:
    if get_origin(hint) is list:
        return _sql_type(get_args(hint)[0]) + "[]"
    return "VARCHAR" if get_origin(hint) is Literal else _SQL_TYPES[hint]

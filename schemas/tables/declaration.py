"""How a table is declared: as a class whose docstring is its grain, and whose fields are its columns.

    class DayRecord(Record, table="days", key=("campaign", "day")):
        \"\"\"One row per campaign and day.\"\"\"

        campaign: shared.Campaign
        day: shared.Day
        gap_h: Annotated[float | None, About("Time without data", "h", low=0)] = None

The class is also the typed record of one row. A column is required unless its type allows None.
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
    """No two rows share a `key` that is whole. A point without a time has no whole key."""

    name: str
    grain: str
    key: tuple[str, ...]
    is_view: bool
    record: type
    has_channels: bool

    @cached_property
    def columns(self) -> dict[str, Column]:
        hints = get_type_hints(self.record, include_extras=True)
        found = [_column(it.name, hints[it.name]) for it in fields(self.record)]
        if self.has_channels:
            found += _channel_columns()
        found.sort(key=lambda it: it.about.comes_last)
        return {column.name: column for column in found}


@dataclass_transform(kw_only_default=True)
class Record:
    """With `channels`, a column for each channel follows the fields. A subclass may also just add fields."""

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
    """A column that holds a channel. It has no bounds here, since a source may set its own."""
    unit = CHANNELS[name].unit
    return About(CHANNELS[name].meaning, _SIGNS.get(unit, unit) or None)


def _channel_columns() -> list[Column]:
    return [
        Column(it.column, "DOUBLE[]" if name == "facets" else "DOUBLE", channel(name))
        for name, it in CHANNELS.items()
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

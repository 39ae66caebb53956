"""Settings of a source: which files one logger writes, and what their columns hold."""

import codecs
import math
import re
from datetime import datetime, time
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from ..utils.errors import suggest
from .base import BACKSLASH, FROM_FILE, BadKey, LastMoment, Moment, Positive, Settings, Zone, duration_s
from .channels import CHANNELS, OUTLET_CHANNELS, USUAL_HOTTEST_C
from .locations import problem_with_url
from .units import TOTAL_OF, Unit, find_unit, units_of


def _column(value: Any) -> Any:
    if (isinstance(value, str) and value.strip()) or (type(value) is int and value >= 1):
        return value
    raise ValueError("give a column's name in quotes, or its position counted from 1.")


def _column_or_names(value: Any) -> Any:
    if not isinstance(value, list):
        return _column(value)
    if value and all(isinstance(name, str) and name.strip() for name in value):
        return value
    raise ValueError('for a column that was renamed, list its names in quotes, as in ["T_inlet", "Tin"].')


def _counter(value: Any) -> Any:
    if isinstance(value, str) and value.casefold() not in ("interval", "true", "false"):
        raise ValueError('give true for a running total, "interval" for a sum over each row\'s interval, or false.')
    return value


def _hold(value: Any) -> Any:
    if value is None or value is False:
        return None
    if not (isinstance(value, str) and 0 < (duration_s(value) or 0) <= _LONGEST_HOLD_S):
        raise ValueError('give the longest time for which a value stays valid, such as "12h" or "7d", up to "31d".')
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) or value is None else [value]


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, UnicodeError):
        raise ValueError(f'"{name}" is not an encoding. Try "utf-8", "utf-16" or "cp1252".') from None


_LONGEST_HOLD_S = 31 * 86_400
_NO_UNIT = (None, "", "1", "-")
UNIX_TICK_US = {"unix": 1e6, "unix_ms": 1e3, "unix_us": 1, "unix_ns": 1e-3}
Column = Annotated[str | int, BeforeValidator(_column)]


class Time(Settings):
    column: Annotated[list[Column] | None, BeforeValidator(_as_list)] = None
    format: str | None = None
    zone: Zone | None = None
    stamp: Literal["instant", "start", "end"] | None = None
    elapsed: str | None = None
    start: Moment | None = None
    offset_s: Annotated[float, Field(ge=-4e9, le=4e9)] = 0
    trust: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.elapsed is not None and self.tick_s is None:
            raise BadKey(
                "elapsed",
                'give the unit of the elapsed time: "ms", "s", "min", "h" or "d". For a column that counts samples, '
                'give their step or rate, such as "30 s" or "10 Hz".',
            )
        if self.format not in (None, "excel", "labview", *UNIX_TICK_US) and "%" not in str(self.format):
            raise BadKey("format", 'use codes such as "%d/%m/%Y %H:%M", or "unix", "unix_ms", "labview" or "excel".')
        return self

    @property
    def counts_samples(self) -> bool:
        return bool(self.elapsed) and self.elapsed.lstrip()[:1].isdigit()

    @property
    def tick_s(self) -> float | None:
        """Return what 1 stands for in a column of elapsed time."""
        match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)?\s*(\D+)", self.elapsed or "")
        unit = find_unit(match[2]) if match else None
        if match is None or unit is None or not (size := float(match[1] or 1)):
            return None
        if unit.kind == "frequency" and match[1]:
            return 1 / size
        return size * unit.factor if unit.kind == "time" else None


class Stretch(Settings):
    """The part of a file that a source reads, on the site's clock. A time without a date holds on every day."""

    start: Moment | time | None = None
    end: LastMoment | time | None = None

    @property
    def is_one_day(self) -> bool:
        """Whether it names just a date."""
        start, end = self.start, self.end
        if not (isinstance(start, datetime) and isinstance(end, datetime)):
            return False
        return (start.date(), start.time(), end.time()) == (end.date(), time.min, time.max)


class Calibration(Settings):
    start: Moment
    scale: float = 1
    offset: float = 0


class Input(Settings):
    """Where one channel comes from: a column, several columns (facets), or a constant."""

    column: Annotated[str | int | list[str], BeforeValidator(_column_or_names)] | None = None
    columns: list[Column] | None = None
    prefix: str | None = None
    value: float | None = None
    unit: str | None = None
    scale: float = 1
    offset: float = 0
    calibrations: list[Calibration] = []
    range: tuple[float, float] | None = None
    ignore_file_unit: bool = False
    where: dict[str, Annotated[list[str | int | float | bool], BeforeValidator(_as_list), Field(min_length=1)]] = {}
    # True for a running total, "interval" for each row's own sum, and False for a rate that only rises.
    counter: Annotated[bool | Literal["interval"] | None, BeforeValidator(_counter)] = None
    hold: Annotated[str | None, BeforeValidator(_hold)] = None

    @property
    def names(self) -> list[str]:
        """The names that its column may have, in order of preference."""
        return [name for name in _as_list(self.column) or [] if isinstance(name, str)]

    @property
    def hold_s(self) -> float:
        return duration_s(self.hold or "") or 0

    @property
    def is_per_area(self) -> bool:
        return bool(self.declared and self.declared.per_area)

    @property
    def declared(self) -> Unit | None:
        return find_unit(self.unit) if self.unit else None


def _check_input(name: str, given: Input) -> None:
    key, kind = f"channels.{name}", CHANNELS[name].kind
    origins = [given.column, given.columns, given.prefix, given.value]
    if sum(origin is not None for origin in origins) != 1:
        raise BadKey(key, 'give either a column, { column = "Tin", unit = … }, or a value, { value = 30, … }.')
    if name != "facets" and (given.columns is not None or given.prefix is not None):
        raise BadKey(key, 'only "facets" can have several columns. Use column = "…".')
    if name in ("facets", "facet") and given.value is not None:
        raise BadKey(key, "facets cannot be a constant. Use the irradiance channel.")
    _check_scale_and_range(key, given)
    if given.value is not None and (given.where or given.counter or given.hold):
        raise BadKey(key, "a constant cannot have where, counter or hold. Give a column, or leave them out.")
    if given.hold and (given.counter or name in ("facets", "facet")):
        raise BadKey(f"{key}.hold", "a counter or a facet cannot be held. Leave it out.")
    if given.counter:
        _check_counter(key, kind, given)
    elif given.declared and kind and given.declared.kind == TOTAL_OF.get(kind):
        raise BadKey(
            f"{key}.unit",
            f"{given.unit} is an amount, not a rate. If the column is a running total, add counter = true. "
            'If it holds the sum over each row\'s interval, add counter = "interval".',
        )
    elif kind is None:
        if given.unit not in _NO_UNIT:
            raise BadKey(f"{key}.unit", f"{name} has no unit. Leave the key out.")
    elif given.declared is None or given.declared.kind != kind:
        names = ", ".join(unit.name for unit in units_of(kind))
        problem = "missing" if given.unit is None else f'"{given.unit}" is not a unit of {kind}'
        other = given.declared.kind.replace(" ", "_") if given.declared else ""
        hint = f" For {given.unit}, name the channel {other}." if other in CHANNELS and "flow" in other else ""
        if given.declared and given.declared.gas_volume and not hint:
            hint = f' For {given.unit}, give its reference temperature, as in "{given.declared.gas_volume} at 20 degC".'
        raise BadKey(f"{key}.unit", f"{problem}. Choose from: {names}.{hint}")
    if given.value is not None:
        low, high = bounds(name, given, math.inf)  # The fluid's own bound is checked with the campaign.
        if given.calibrations:
            raise BadKey(f"{key}.calibrations", "a constant cannot have this setting. Use one source for each value.")
        if not low <= constant(name, given) <= high:
            raise BadKey(f"{key}.value", f"{given.value:g} {given.unit} is impossible. Check value and unit.")


def _check_scale_and_range(key: str, given: Input) -> None:
    if given.scale == 0 or any(step.scale == 0 for step in given.calibrations):
        raise BadKey(f"{key}.scale", "a scale of 0 would erase the readings. Leave it out for 1.")
    if given.range and given.range[0] >= given.range[1]:
        raise BadKey(f"{key}.range", "give [lowest, highest].")


def _check_counter(key: str, kind: str | None, given: Input) -> None:
    if kind not in TOTAL_OF:
        raise BadKey(f"{key}.counter", "only a flow, a power or an irradiance can come from a running total.")
    if given.declared is None or given.declared.kind != TOTAL_OF[kind]:
        names = ", ".join(unit.name for unit in units_of(TOTAL_OF[kind]))
        raise BadKey(f"{key}.unit", f"a counter needs the unit of its total: {names}. For pulses, add scale.")
    if given.offset or any(step.offset for step in given.calibrations):
        raise BadKey(f"{key}.offset", "it has no effect on a counter's steps. Leave it out.")


def constant(name: str, given: Input) -> float:
    """Return a constant channel's value in the standard unit."""
    factor, zero = CHANNELS[name].conversion(given.declared)
    return ((given.value or 0) * given.scale + given.offset) * factor + zero


def bounds(name: str, given: Input, hottest_c: float) -> tuple[float, float]:
    """Return the possible range in the standard unit.

    The user's, else the registry's, as far as the fluid can be heated.
    """
    channel = CHANNELS[name]
    if given.range is not None:
        factor, zero = channel.conversion(given.declared)
        return given.range[0] * factor + zero, given.range[1] * factor + zero
    follows_fluid = channel.kind == "temperature" and (channel.difference or channel.high == USUAL_HOTTEST_C)
    return channel.low, channel.high + (hottest_c - USUAL_HOTTEST_C if follows_fluid else 0)


def _check_extra(name: str, given: Input) -> None:
    key = f"extra.{name}"
    if not name.strip():
        raise BadKey("extra", "a name is blank. Give each column one.")
    if given.column is None or (given.columns, given.prefix, given.value) != (None, None, None):
        raise BadKey(key, 'give one column, as in { column = "T7", unit = "degC" }.')
    for setting in ("counter", "hold"):
        if getattr(given, setting):
            raise BadKey(f"{key}.{setting}", f"an extra column is stored unchanged. Leave {setting} out.")
    _check_scale_and_range(key, given)


class Area(NamedTuple):
    basis: str
    m2: float


class Context(NamedTuple):
    """What reading a file needs to know from outside its source."""

    settings: str = "campaign.toml"
    site_zone: str | None = None
    needs_zone: bool = False
    needs_time: bool = True
    facet_count: int | None = None
    hottest_c: float = USUAL_HOTTEST_C
    simulated: bool = False
    flow_area: Area | None = None  # By which a flow per m² is multiplied.


class Dialect(Settings):
    """Overrides for what the reader detects."""

    time: Time = Field(default_factory=lambda: Time())
    sheet: Column | None = None
    missing: Annotated[list[str | float], BeforeValidator(_as_list)] = []
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    separator: Literal[",", ";", "\t", "|", " "] | None = None
    decimal: Literal[".", ","] | None = None
    header_line: Annotated[int, Field(ge=0)] | None = None
    first_line: Annotated[int, Field(ge=1)] | None = None
    array_id: int | None = None
    missing_codes: bool = True


def _as_fractions(channels: dict[str, Input]) -> dict[str, Input]:
    """Take an efficiency with no unit as a fraction."""
    given = channels.get("reported_efficiency")
    if given is None or given.unit not in _NO_UNIT:
        return channels
    return channels | {"reported_efficiency": given.model_copy(update={"unit": "fraction"})}


def _air_as_mass_flow(channels: dict[str, Input]) -> dict[str, Input]:
    """Take a volume flow in normal or standard volumes as the mass flow that it stands for."""
    renamed = {}
    for name, given in channels.items():
        mass_flow = name.replace("volume_flow", "mass_flow")
        is_mass = given.declared and given.declared.gas_volume and given.declared.kind == "mass flow"
        renamed[mass_flow if is_mass and mass_flow not in channels else name] = given
    return renamed


class Source(Dialect):
    files: str
    channels: Annotated[dict[str, Input], AfterValidator(_as_fractions), AfterValidator(_air_as_mass_flow)] = {}
    tolerance_s: Annotated[Positive, Field(le=3600)] | None = None
    extra: dict[str, Input] = {}
    only: Stretch | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.files.strip():
            raise BadKey("files", 'give a pattern of the logger\'s files, such as "raw/*.csv".')
        if problem := problem_with_url(self.files):
            raise BadKey("files", problem)
        if re.search(r"[\x00-\x1f]", self.files):
            raise BadKey("files", BACKSLASH)
        for name, given in self.channels.items():
            if name not in CHANNELS:
                raise BadKey(f"channels.{name}", f"unknown channel. {suggest(name, CHANNELS)}")
            _check_input(name, given)
        for name, given in self.extra.items():
            _check_extra(name, given)
        if not self.measured and not self.extra:
            raise BadKey("channels", 'name at least one column, as in t_in = { column = "Tin", unit = "degC" }.')
        if ("facet" in self.channels) != ("facets" in self.channels and bool(self.channels["facets"].column)):
            raise BadKey(
                "channels.facets",
                "give one column for each facet (columns = […] or prefix = …), or one row for each facet "
                "(facets = { column = … } with facet = { column = … } for its number).",
            )
        return self

    @model_validator(mode="after")
    def _check_ends(self, info: ValidationInfo) -> Self:
        inlet, outlet = self.measured.get("t_in"), self.measured.get("t_out")
        if inlet and inlet == outlet and info.context == FROM_FILE:  # Settings that are stored already must open.
            raise BadKey(
                "channels.t_out",
                "is the same column as t_in. If two loggers measured the inlet and the outlet, give each its own "
                "[[sources]] and its own folder.",
            )
        return self

    @property
    def measured(self) -> dict[str, Input]:
        return {name: given for name, given in self.channels.items() if given.value is None}

    @property
    def constants(self) -> dict[str, float]:
        return {name: constant(name, given) for name, given in self.channels.items() if given.value is not None}

    @property
    def column_names(self) -> list[str]:
        """The names of all the columns that it reads for channels and as extras."""
        return [name for given in (*self.measured.values(), *self.extra.values()) for name in given.names]

    @property
    def has_outlet(self) -> bool:
        return any(name in self.measured for name in OUTLET_CHANNELS)

"""Screen the numbers of many files for those that are no readings, and turn counters into rates.

A few sums over each whole column show whether there is anything to look for. Only then is each file searched.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..schemas.channels import CHANNELS
from ..schemas.diagnostics import Diagnostic, info, warning
from ..schemas.sources import Input, Source
from .cells.missing_values import OVERLOAD, POWER_ON, SENTINELS
from .cells.numbers import number
from .columns import false_readings
from .columns.counters import as_rates, totals_taken_for_rates
from .columns.false_readings import Finding, Floats, Readings
from .one_table import Extract
from .remedies import setting_key
from .tables.rows import Fault

Suspicion = Callable[[str, Floats], bool | np.bool_]  # Of a file and its numbers of one input, NaN where blank.


class Scaled(NamedTuple):
    """An input whose standard value is value · factor + zero, within `possible`."""

    key: str
    given: Input
    factor: float
    zero: float
    possible: tuple[float, float]

    @property
    def kind(self) -> str | None:
        return CHANNELS[self.key].kind if self.key in CHANNELS else None

    @property
    def thermometer_unit(self) -> str | None:
        """Where the file's numbers are plain temperatures."""
        unit, is_plain = self.given.declared, self.given.scale == 1 and self.key != "delta_t"
        return unit.name if unit and is_plain and unit.name in POWER_ON else None

    def can_be(self, value: float) -> bool:
        standard = (value * self.given.scale + self.given.offset) * self.factor + self.zero
        return bool(self.given.counter and value > 0) or self.possible[0] <= standard <= self.possible[1]


@dataclass
class Screening:
    """`rows` are those of all the files, with the `file` that each came from. What is found is kept by file."""

    rows: pl.DataFrame
    extracts: dict[str, Extract]
    faults: dict[str, list[Fault]] = field(default_factory=lambda: defaultdict(list))
    notes: dict[str, list[Diagnostic]] = field(default_factory=lambda: defaultdict(list))
    refused: dict[str, Diagnostic] = field(default_factory=dict)

    @cached_property
    def _seconds_and_lines(self) -> tuple[Floats, NDArray[np.int64]]:
        return self.rows["time"].cast(pl.Int64).to_numpy() / 1e6, self.rows["line"].to_numpy()

    def by_file(self, name: str, is_suspect: Suspicion) -> Iterator[tuple[str, NDArray[np.intp], Readings]]:
        """For each suspect file: the places of an input's numbers in `rows`, and those numbers."""
        column, stop = self.rows[name].to_numpy(), 0
        for file, extract in self.extracts.items():
            start, stop = stop, stop + extract.rows.height
            if is_suspect(file, column[start:stop]):
                at = start + np.flatnonzero(~np.isnan(column[start:stop]))
                if len(at):
                    seconds, lines = self._seconds_and_lines
                    yield file, at, Readings(column[at], seconds[at], lines[at])

    def search(self, name: str, is_suspect: Suspicion, finder: Callable[[str, Readings], Iterable[Finding]]) -> None:
        blanked = []
        for file, at, readings in self.by_file(name, is_suspect):
            for finding in finder(file, readings):
                self.record(file, name, readings, finding)
                blanked += at[finding.places].tolist()
        if blanked:
            self.rows = self.rows.with_columns(self.rows[name].clone().scatter(sorted(set(blanked)), None))

    def record(self, file: str, name: str, readings: Readings, finding: Finding) -> None:
        if finding.reason:
            for line, value in zip(readings.lines[finding.places], readings.values[finding.places], strict=True):
                self.faults[file].append(Fault(int(line), finding.reason, f"{value:.10g}", self.label(file, name)))
        if finding.note:
            self.notes[file].append(finding.note)
        if finding.refusal:
            self.refused.setdefault(file, finding.refusal)

    def label(self, file: str, name: str) -> str:
        return self.extracts[file].labels[name]


def screen(found: Screening, inputs: dict[str, Scaled], source: Source, settings: str) -> None:
    _blank_missing(found, inputs, source)
    temperature_leaps = False
    for name, it in inputs.items():
        # What no stretch of the whole column shows, no file can. So these tests only save work.
        values = found.rows[name].drop_nulls().to_numpy()
        leap = _largest_step(values)
        temperature_leaps |= bool(leap > 10 and it.thermometer_unit)
        if source.missing_codes:
            _find_power_on(found, name, it, values)
        if leap > 5 and it.kind and not it.given.counter:
            _find_cut_numbers(found, name, it)
        if it.given.counter:
            _turn_into_rates(found, name)
        elif it.kind in ("mass flow", "volume flow", "irradiance") and leap:
            _check_rate(found, name, it, settings)
    if temperature_leaps:
        _find_fahrenheit(found, {name: it for name, it in inputs.items() if it.kind and it.thermometer_unit})


def _largest_step(values: Floats) -> float:
    steps = np.diff(values)
    return max(steps.max(initial=0), -steps.min(initial=0))


def _may_hold_codes(values: pl.Series, codes: list[float]) -> bool:
    """Return False where the column's extremes show that it has none of the codes, no overload and no NaN."""
    if not values.count():
        return False
    low, high = cast(float, values.min()), cast(float, values.max())
    is_finite = max(-low, high) < OVERLOAD and not math.isnan(values.sum())
    return not is_finite or any(low <= code <= high for code in codes)


def _blank_missing(found: Screening, inputs: dict[str, Scaled], source: Source) -> None:
    """The user's own codes, and those that the channel cannot be, need no look at their neighbours."""
    own = _own_codes(source)
    usual = [float(code) for code in SENTINELS] if source.missing_codes else []
    for name in inputs:
        if not _may_hold_codes(found.rows[name], [*own, *usual]):
            continue
        is_odd = ~(pl.col(name).abs() < OVERLOAD) | pl.col(name).is_in([*own, *usual])
        doubtful = [code for code in usual if inputs[name].can_be(code) and code not in own]
        is_certain = is_odd & ~pl.col(name).is_in(doubtful)
        cells = found.rows.filter(is_certain, pl.col(name).is_finite(), ~pl.col(name).is_in(own))
        for file, code in cells.select("file", name).unique(maintain_order=True).rows():
            found.notes[file].append(info("missing_value_code", value=code, column=found.label(file, name)))
        found.rows = found.rows.with_columns(pl.when(~is_certain).then(name))
        if doubtful:
            found.search(
                name,
                lambda _, values, codes=doubtful: np.isin(values, codes).any(),
                lambda _, it, codes=doubtful: false_readings.missing_codes(it, codes),
            )


def _own_codes(source: Source) -> list[float]:
    marks = [source.decimal] if source.decimal else [".", ","]
    codes = []
    for item in source.missing:
        if isinstance(item, str):
            codes += [it.value for mark in marks if (it := number(item, mark))]
        else:
            codes.append(item)
    return codes


def _find_power_on(found: Screening, name: str, it: Scaled, all_values: Floats) -> None:
    """Linux gives the sensor's degrees in thousandths."""
    unit, scale = it.given.declared, it.given.scale
    if unit and unit.name in POWER_ON and it.key != "delta_t" and scale in (1, 0.1, 0.01, 0.001, 1 / 16):
        code = POWER_ON[unit.name]

        def search(file: str, own: Readings) -> Iterator[Finding]:
            degrees = own._replace(values=np.round(own.values * scale, 6))
            return false_readings.power_on_values(degrees, code, found.label(file, name))

        if round(code / scale) in all_values:
            found.search(name, lambda _, values: round(code / scale) in values, search)


def _find_cut_numbers(found: Screening, name: str, it: Scaled) -> None:
    def has_dip(file: str, values: Floats) -> bool | np.bool_:
        return found.extracts[file].last_input == name and false_readings.dips(values).any()

    if any(extract.last_input == name for extract in found.extracts.values()):
        found.search(name, has_dip, lambda _, own: false_readings.cut_numbers(own, it.kind == "temperature"))


def _turn_into_rates(found: Screening, name: str) -> None:
    column = found.rows[name].clone()
    for file, at, readings in found.by_file(name, _every_file):
        rates, findings = as_rates(readings)
        column = column.scatter(at, rates)
        for finding in findings:
            found.record(file, name, readings, finding)
    found.rows = found.rows.with_columns(column)


def _check_rate(found: Screening, name: str, it: Scaled, settings: str) -> None:
    if not it.given.ignore_file_unit and false_readings.unit_leaps(found.rows[name].drop_nulls().to_numpy()):
        found.search(name, _every_file, lambda file, own: false_readings.factor_changes(own, found.label(file, name)))
    if it.given.counter is None and it.kind != "irradiance":
        setting = setting_key(f"channels.{it.key}", settings)
        found.search(
            name, _runs_one_way, lambda file, own: totals_taken_for_rates(own, found.label(file, name), setting)
        )


def _every_file(_file: str, _values: Floats) -> bool:
    return True


def _runs_one_way(_file: str, values: Floats) -> bool:
    """Either way, for files with the newest row first. A fall to under half is a reset."""
    values = values[~np.isnan(values)]
    ways = ((values[1:], values[:-1]), (values[:-1], values[1:]))
    return any(np.count_nonzero((later < earlier) & (2 * later >= earlier)) <= 1 for later, earlier in ways)


def _find_fahrenheit(found: Screening, thermometers: dict[str, Scaled]) -> None:
    """A logger changes all its channels at once. One that leaps alone may have a new set point, so it is only noted."""
    changing: dict[str, list[str]] = defaultdict(list)  # By file.
    for name in thermometers:
        for file, _, own in found.by_file(name, lambda _, values: _largest_step(values[~np.isnan(values)]) > 10):
            if len(false_readings.fahrenheit_changes(own)):
                changing[file].append(name)

    def judge(name: str, file: str, own: Readings) -> Iterator[Finding]:
        changes = false_readings.fahrenheit_changes(own)
        if len(changing[file]) > len(thermometers) / 2:
            yield false_readings.in_other_scale(own, changes, thermometers[name].thermometer_unit or "")
        elif np.all(np.abs(own.seconds[changes] - own.seconds[changes - 1]) <= 600):
            yield Finding(
                note=warning(
                    "possible_temperature_unit_change", line=int(own.lines[changes[0]]), column=found.label(file, name)
                )
            )

    for name, it in thermometers.items():
        if not it.given.ignore_file_unit:
            found.search(name, lambda file, _, name=name: name in changing[file], partial(judge, name))

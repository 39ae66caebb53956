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
from .cells.numbers import OVERLOAD, POWER_ON, SENTINELS, number
from .columns import invalid_readings
from .columns.counters import as_rates, sums_as_rates, sums_taken_for_totals, totals_taken_for_rates
from .columns.invalid_readings import Finding, Floats, Readings
from .remedies import setting_key
from .table_extract import Extract
from .tables.rows import Reject

_LEAST_DROPOUT_K = 8  # In frost, a true 0 °C may lie a few kelvin from the readings beside it.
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
        """The unit, where the file's numbers are plain temperatures."""
        unit, is_plain = self.given.declared, self.given.scale == 1 and self.key != "delta_t"
        return unit.name if unit and is_plain and unit.name in POWER_ON else None

    def can_be(self, value: float) -> bool:
        standard = (value * self.given.scale + self.given.offset) * self.factor + self.zero
        return bool(self.given.counter and value > 0) or self.possible[0] <= standard <= self.possible[1]


@dataclass
class Screening:
    """The rows of several files, with the `file` that each came from, and what was found in each file."""

    rows: pl.DataFrame
    extracts: dict[str, Extract]
    rejects: dict[str, list[Reject]] = field(default_factory=lambda: defaultdict(list))
    notes: dict[str, list[Diagnostic]] = field(default_factory=lambda: defaultdict(list))
    refused: dict[str, Diagnostic] = field(default_factory=dict)

    @cached_property
    def _seconds_and_lines(self) -> tuple[Floats, NDArray[np.int64]]:
        return self.rows["time"].cast(pl.Int64).to_numpy() / 1e6, self.rows["line"].to_numpy()

    def by_file(self, name: str, is_suspect: Suspicion) -> Iterator[tuple[str, NDArray[np.intp], Readings]]:
        """Yield each suspect file, the places of an input's numbers in `rows`, and those numbers."""
        column, stop = self.rows[name].to_numpy(), 0
        for file, extract in self.extracts.items():
            start, stop = stop, stop + extract.rows.height
            if is_suspect(file, column[start:stop]):
                places = start + np.flatnonzero(~np.isnan(column[start:stop]))
                if len(places):
                    seconds, lines = self._seconds_and_lines
                    yield file, places, Readings(column[places], seconds[places], lines[places])

    def search(self, name: str, is_suspect: Suspicion, finder: Callable[[str, Readings], Iterable[Finding]]) -> None:
        blanked = []
        for file, places, readings in self.by_file(name, is_suspect):
            for finding in finder(file, readings):
                self.record(file, name, readings, finding)
                blanked += places[finding.places].tolist()
        if blanked:
            self.rows = self.rows.with_columns(self.rows[name].clone().scatter(sorted(set(blanked)), None))

    def record(self, file: str, name: str, readings: Readings, finding: Finding) -> None:
        if finding.reason:
            for line, value in zip(readings.lines[finding.places], readings.values[finding.places], strict=True):
                self.rejects[file].append(Reject(int(line), finding.reason, f"{value:.10g}", self.label(file, name)))
        if finding.note:
            self.notes[file].append(finding.note)
        if finding.refusal:
            self.refused.setdefault(file, finding.refusal)

    def label(self, file: str, name: str) -> str:
        return self.extracts[file].labels[name]


def screen(screening: Screening, inputs: dict[str, Scaled], source: Source, settings: str) -> None:
    _blank_missing(screening, inputs, source)
    temperature_leaps = False
    for name, scaled in inputs.items():
        # The tests on the whole column only save work: what it does not show, no file in it can.
        values = screening.rows[name].drop_nulls().to_numpy()
        leap = _largest_step(values)
        temperature_leaps |= bool(leap > 10 and scaled.thermometer_unit)
        if source.missing_codes:
            _find_power_on(screening, name, scaled, values)
            _find_dropouts(screening, name, scaled, values)
        if scaled.given.hold:  # Its readings are all changes, so their steps show nothing.
            continue
        if leap > 5 and scaled.kind and not scaled.given.counter:
            _find_cut_numbers(screening, name, scaled)
        if scaled.given.counter:
            _turn_into_rates(screening, name, scaled, settings)
        elif scaled.kind in ("mass flow", "volume flow", "irradiance") and leap:
            _check_rate(screening, name, scaled, settings)
    if temperature_leaps:
        _find_fahrenheit(
            screening, {name: scaled for name, scaled in inputs.items() if scaled.kind and scaled.thermometer_unit}
        )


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


def _blank_missing(screening: Screening, inputs: dict[str, Scaled], source: Source) -> None:
    """Blank overloads and codes for a missing value. A code that could be a reading must stand apart."""
    user_codes = _user_codes(source)
    usual = [float(code) for code in SENTINELS] if source.missing_codes else []
    for name in inputs:
        if not _may_hold_codes(screening.rows[name], [*user_codes, *usual]):
            continue
        is_odd = ~(pl.col(name).abs() < OVERLOAD) | pl.col(name).is_in([*user_codes, *usual])
        doubtful = [code for code in usual if inputs[name].can_be(code) and code not in user_codes]
        is_certain = is_odd & ~pl.col(name).is_in(doubtful)
        cells = screening.rows.filter(is_certain, ~pl.col(name).is_in(user_codes))
        for file, code in cells.select("file", name).unique(maintain_order=True).rows():
            screening.notes[file].append(info("missing_value_code", value=code, column=screening.label(file, name)))
        screening.rows = screening.rows.with_columns(pl.when(~is_certain).then(name))
        if doubtful:
            screening.search(
                name,
                lambda _, values, codes=doubtful: np.isin(values, codes).any(),
                lambda _, readings, codes=doubtful: invalid_readings.missing_codes(readings, codes),
            )


def _user_codes(source: Source) -> list[float]:
    marks = [source.decimal] if source.decimal else [".", ","]
    codes = []
    for item in source.missing:
        if isinstance(item, str):
            codes += [parsed.value for mark in marks if (parsed := number(item, mark))]
        else:
            codes.append(item)
    return codes


def _find_power_on(screening: Screening, name: str, scaled: Scaled, all_values: Floats) -> None:
    """Reject a DS18B20's power-on values. Linux gives its degrees in thousandths."""
    unit, scale = scaled.given.declared, scaled.given.scale
    if unit and unit.name in POWER_ON and scaled.key != "delta_t" and scale in (1, 0.1, 0.01, 0.001, 1 / 16):
        code = POWER_ON[unit.name]

        def search(file: str, readings: Readings) -> Iterator[Finding]:
            degrees = readings._replace(values=np.round(readings.values * scale, 6))
            return invalid_readings.power_on_values(degrees, code, screening.label(file, name))

        if round(code / scale) in all_values:
            screening.search(name, lambda _, values: round(code / scale) in values, search)


def _find_dropouts(screening: Screening, name: str, scaled: Scaled, all_values: Floats) -> None:
    """Reject the zero that a thermometer gives without contact. A logger set to °F may convert it to 32."""
    if scaled.kind != "temperature" or scaled.key == "delta_t" or scaled.given.hold:
        return
    zeros = [0.0, 32.0] if scaled.thermometer_unit == "degF" else [0.0]
    least_jump = _LEAST_DROPOUT_K / abs(scaled.factor * scaled.given.scale)
    if any(zero in all_values for zero in zeros):
        screening.search(
            name,
            lambda _, values: np.isin(values, zeros).any(),
            lambda _, readings: invalid_readings.dropouts(readings, zeros, least_jump),
        )


def _find_cut_numbers(screening: Screening, name: str, scaled: Scaled) -> None:
    def has_dip(file: str, values: Floats) -> bool | np.bool_:
        return screening.extracts[file].last_input == name and invalid_readings.dips(values).any()

    if any(extract.last_input == name for extract in screening.extracts.values()):
        screening.search(
            name, has_dip, lambda _, readings: invalid_readings.cut_numbers(readings, scaled.kind == "temperature")
        )


def _turn_into_rates(screening: Screening, name: str, scaled: Scaled, settings: str) -> None:
    rows, setting = screening.rows, setting_key(f"channels.{scaled.key}", settings)
    column, span_s, shift_s = rows[name].clone(), rows["span_s"].to_numpy(), rows["shift_s"].to_numpy()
    for file, places, readings in screening.by_file(name, _every_file):
        if scaled.given.counter == "interval":
            rates, findings = sums_as_rates(readings, span_s[places], looks_ahead=bool(shift_s[places[0]] > 0))
        else:
            rates, findings = as_rates(readings)
            findings += sums_taken_for_totals(readings, screening.label(file, name), setting)
        column = column.scatter(places, rates)
        for finding in findings:
            screening.record(file, name, readings, finding)
    screening.rows = screening.rows.with_columns(column)


def _check_rate(screening: Screening, name: str, scaled: Scaled, settings: str) -> None:
    if not scaled.given.ignore_file_unit and invalid_readings.unit_leaps(screening.rows[name].drop_nulls().to_numpy()):
        screening.search(
            name,
            _every_file,
            lambda file, readings: invalid_readings.factor_changes(readings, screening.label(file, name)),
        )
    if scaled.given.counter is None and scaled.kind != "irradiance":
        setting = setting_key(f"channels.{scaled.key}", settings)
        screening.search(
            name,
            _runs_one_way,
            lambda file, readings: totals_taken_for_rates(readings, screening.label(file, name), setting),
        )


def _every_file(_file: str, _values: Floats) -> bool:
    return True


def _runs_one_way(_file: str, values: Floats) -> bool:
    """Return whether values only rise, read from either end of the file. A fall to under half is a reset."""
    values = values[~np.isnan(values)]
    ways = ((values[1:], values[:-1]), (values[:-1], values[1:]))
    return any(np.count_nonzero((later < earlier) & (2 * later >= earlier)) <= 1 for later, earlier in ways)


def _find_fahrenheit(screening: Screening, thermometers: dict[str, Scaled]) -> None:
    """Reject readings after most thermometers change between °C and °F at once.

    One that leaps alone may have a new set point, so it is only noted.
    """
    changing: dict[str, list[str]] = defaultdict(list)  # By file.
    for name in thermometers:
        for file, _, readings in screening.by_file(
            name, lambda _, values: _largest_step(values[~np.isnan(values)]) > 10
        ):
            if len(invalid_readings.fahrenheit_changes(readings)):
                changing[file].append(name)

    def classify(name: str, file: str, readings: Readings) -> Iterator[Finding]:
        changes = invalid_readings.fahrenheit_changes(readings)
        if len(changing[file]) > len(thermometers) / 2:
            yield invalid_readings.in_other_scale(readings, changes, thermometers[name].thermometer_unit or "")
        elif np.all(np.abs(readings.seconds[changes] - readings.seconds[changes - 1]) <= 600):
            yield Finding(
                note=warning(
                    "possible_temperature_unit_change",
                    line=int(readings.lines[changes[0]]),
                    column=screening.label(file, name),
                )
            )

    for name, scaled in thermometers.items():
        if not scaled.given.ignore_file_unit:
            screening.search(name, lambda file, _, name=name: name in changing[file], partial(classify, name))

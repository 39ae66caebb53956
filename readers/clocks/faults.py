"""One pass over a file's finished times, whatever their form. A clock's fault costs rows or the file, and is named."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.sources import Context
from ...utils.errors import Refused
from ..pc_clock import PcClock
from .microseconds import DAY_US, HOUR_US
from .steps import MOST_STRAY_ROWS, is_autumn_step, stray_ends

Integers = NDArray[np.int64]

_MINUTE_US = 60 * 10**6
_FAR_US = 300 * DAY_US
_RESET_YEARS = (1970, 1980, 2000, 2001)  # On 1 January of which clocks wake up when they have lost their time.


@dataclass
class ClockReport:
    rejected: dict[int, Diagnostic] = field(default_factory=dict)  # Reasons, by the row's place in the frame.
    notes: list[Diagnostic] = field(default_factory=list)


class _Timeline:
    """The rows that still stand, oldest first: their places in the frame, in UTC, and on the logger's clock."""

    def __init__(self, rows: pl.DataFrame, settings: str) -> None:
        self.rows, self.settings, self.report = rows, settings, ClockReport()
        self.utc, self.written = (rows[name].cast(pl.Int64).to_numpy() for name in ("time", "written"))
        self.places, steps = np.arange(rows.height), np.diff(self.utc)
        if np.count_nonzero(steps < 0) > max(1, np.count_nonzero(steps > 0)):
            self.places, self.utc, self.written = self.places[::-1], self.utc[::-1], self.written[::-1]
        self.steps = np.diff(self.utc)
        forward = self.steps[:5000][self.steps[:5000] > 0]
        self.usual = int(np.sort(forward)[(len(forward) - 1) // 2]) if len(forward) else 0

    def reject(self, chosen: NDArray[np.bool_] | slice | Integers, reason: Diagnostic) -> None:
        keep = np.ones(len(self.utc), bool)
        keep[chosen] = False
        self.report.rejected |= dict.fromkeys(self.places[~keep].tolist(), reason)
        self.places, self.utc, self.written = self.places[keep], self.utc[keep], self.written[keep]
        self.steps = np.diff(self.utc)

    def shown(self, index: int) -> datetime:
        return datetime(1970, 1, 1) + timedelta(seconds=int(self.written[index]) // 10**6)

    def jump(self, index: int) -> Diagnostic:
        """Describe the step after row `at`."""
        line = self.rows["line"][int(self.places[index + 1])]
        return info("clock_step", line=line, before=str(self.shown(index)), after=str(self.shown(index + 1)))

    def runs_on(self, index: int) -> bool:
        """Return whether the time of day keeps its step, while the date does not."""
        step = int(self.written[index + 1] - self.written[index])
        return 0 < self.usual <= HOUR_US and 0 < step % DAY_US <= 1.5 * self.usual and not 0 < step < DAY_US


def check_clock(rows: pl.DataFrame, is_elapsed: bool, context: Context, pc_clock: PcClock) -> ClockReport:
    """Find the faults of a file's clock, and report the rows to reject or refuse the file.

    `rows` have `line`, `time`, `written` and the values, in the order of the file.
    """
    log = _Timeline(rows, context.settings)
    if not context.simulated:
        _reject_future(log, pc_clock)
    if not is_elapsed:
        _reject_resets(log)
    if not context.needs_time or len(log.utc) < 2:  # The times of finished points are only labels.
        return log.report
    _refuse_filled_down_dates(log)
    if log.steps.min() > 0 and log.steps.max() < max(30 * _MINUTE_US, 1.5 * min(log.usual, DAY_US)):
        return log.report
    if not is_elapsed and np.count_nonzero(log.steps < 0) > max(4, len(log.steps) / 4):
        _check_unordered(log)
        return log.report
    _reject_excursions(log)
    if is_elapsed:
        _reject_restart(log)
    else:
        _check_swapped_dates(log)
        _reject_far_segments(log)
        _reject_early_start(log)
        _reject_stray_ends(log)
        _check_steps_back(log)
    _check_standstills(log)
    _note_leaps(log)
    return log.report


def _reject_future(log: _Timeline, pc_clock: PcClock) -> None:
    future = log.utc > pc_clock.now_us + DAY_US
    if not future.any() or pc_clock.has_reached(int(log.utc[future].min()) - DAY_US):
        return
    if future.all():
        raise Refused(error("file_in_future", first=str(log.shown(0))))
    log.reject(future, error("time_in_future"))


def _refuse_filled_down_dates(log: _Timeline) -> None:
    """Refuse a date that a spreadsheet counted up in every row, while the times of day are those of one day."""
    if log.usual > DAY_US and len(log.steps) > 2:
        days, rest = np.divmod(np.diff(log.written), DAY_US)
        if days.min() > 0 and np.ptp(days) <= 3 and np.ptp(rest) == 0 and 0 < rest[0] <= 2 * HOUR_US:
            raise Refused(error("date_filled_down", step=log.jump(0)))


def _segments(log: _Timeline, breaks: Integers) -> list[slice]:
    """Cut the timeline after each of the rows in `breaks`."""
    return [slice(start, stop) for start, stop in pairwise([0, *(breaks + 1).tolist(), len(log.utc)])]


def _reject_resets(log: _Timeline) -> None:
    if not len(log.utc) or log.written.min() > 32 * 365 * DAY_US:
        return
    segments, reset = _segments(log, np.flatnonzero(np.abs(log.steps) > 30 * DAY_US)), np.zeros(len(log.utc), bool)
    for segment in segments:
        first = log.shown(segment.start)
        near = first + timedelta(hours=14)  # A zone may turn midnight into the evening before.
        if near.year in _RESET_YEARS and near.month == 1:
            reset[segment] = near.year == 1970 or len(segments) > 1 or (first.day, first.hour) == (1, 0)
            if not reset[segment.start]:
                log.report.notes.append(warning("possible_clock_reset", year=near.year))
    if reset.all():
        raise Refused(error("file_after_clock_reset", first=str(log.shown(0)), settings_file=log.settings))
    if reset.any():
        log.reject(reset, error("time_after_clock_reset"))


def _reject_excursions(log: _Timeline) -> None:
    """Reject rows that leave the clock's course, after which it goes on where it would have been."""
    for most_missed in (1.5, np.inf):  # First where the step is kept; then lone rows beside a pause.
        jumps = np.flatnonzero((log.steps < 0) | (log.steps > 3 * log.usual)).tolist()
        is_outlier = np.zeros(len(log.utc), bool)
        for out, back in pairwise(jumps):
            passed, steps = int(log.utc[back + 1] - log.utc[out]), back - out + 1
            resumes = 0.5 * steps * log.usual <= passed <= min(most_missed * steps * max(log.usual, 1), 30 * DAY_US)
            turns = (log.steps[out] < 0) != (log.steps[back] < 0)
            if turns and resumes and not is_outlier[out] and (steps == 2 or most_missed < np.inf):
                is_outlier[out + 1 : back + 1] = True
        if is_outlier.any():
            log.reject(is_outlier, error("time_out_of_sequence"))


def _reject_restart(log: _Timeline) -> None:
    first_values = log.rows[int(log.places[0])].select("^value.*$")
    if (log.steps[:1] < 0).any() and not any(cells.count() for cells in first_values):
        log.reject(slice(1), error("time_at_end_out_of_sequence"))  # A number alone, such as the count of the rows.
    if len(back := np.flatnonzero(log.steps < 0)):
        log.reject(slice(back[0] + 1, None), error("elapsed_time_restarts"))


def _swapped(day: date) -> date | None:
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else None


def _check_swapped_dates(log: _Timeline) -> None:
    """Refuse or note days a month apart that would follow each other with day and month exchanged."""
    leaps = []
    for index in np.flatnonzero(log.steps > 26 * DAY_US).tolist():
        before, after = _swapped(log.shown(index).date()), _swapped(log.shown(index + 1).date())
        if before and after and 0 < (after - before).days <= 3:
            leaps.append(index)
    if not leaps:
        return
    if steady := [index for index in leaps if log.runs_on(index)]:
        raise Refused(error("day_and_month_swapped", step=log.jump(steady[0])))
    log.report.notes.append(warning("possible_day_month_swap", step=log.jump(leaps[0])))


def _reject_far_segments(log: _Timeline) -> None:
    """Reject the side with fewer rows of a leap of about a year or more, unless the leap looks like a pause."""
    last = len(log.steps) - 1
    far = np.flatnonzero(np.abs(log.steps) > _FAR_US).tolist()
    far = [
        index
        for index in far
        if log.steps[index] < 0 or log.runs_on(index) or (index in (0, last) and last > 1 and log.usual < DAY_US)
    ]
    if far:
        segments = _segments(log, np.array(far))
        main_times = log.utc[max(segments, key=lambda segment: segment.stop - segment.start)]
        is_far = (log.utc < main_times.min() - _FAR_US / 2) | (log.utc > main_times.max() + _FAR_US / 2)
        log.reject(is_far, error("time_far_from_rest"))


def _reject_early_start(log: _Timeline) -> None:
    """Reject what a logger wrote over a week before its steady log: one row, or a few from the start of a year."""
    leaps = np.flatnonzero(log.steps[:MOST_STRAY_ROWS] > 7 * DAY_US)
    if len(leaps) != 1 or log.usual > HOUR_US:
        return
    count, first = int(leaps[0]) + 1, log.shown(0)
    if 4 * count <= len(log.utc) and (count == 1 or (first.month, first.day, first.hour) == (1, 1, 0)):
        log.reject(slice(count), error("time_long_before_rest"))


def _is_copy(log: _Timeline) -> NDArray[np.bool_]:
    """Return whether each row repeats an earlier one, time and values, as where two downloads were joined."""
    rows = log.rows[log.places.copy()].select(pl.struct("time", "^value.*$").is_first_distinct())
    return ~rows.to_series().to_numpy()


def _reject_stray_ends(log: _Timeline) -> None:
    if (log.steps < 0).any() and (is_stray := stray_ends(log.written)).any():
        is_copy = _is_copy(log)
        if not (is_copy[1:] & (log.steps < 0)).any():
            log.reject(is_stray, error("time_at_end_out_of_sequence"))


def _check_steps_back(log: _Timeline) -> None:
    backs = np.flatnonzero(log.steps < 0)
    if not len(backs):
        return
    is_copy, segments, noted = _is_copy(log), _segments(log, backs), None
    for index, segment in zip(backs.tolist(), segments[1:], strict=True):
        size, times = -int(log.steps[index]), log.utc[segment]
        is_small = size <= max(2.5 * log.usual, 10 * _MINUTE_US) and size < DAY_US / 2
        covered = np.zeros(len(times), bool) if is_small else _covered(times, log.utc[: segment.start], log.usual)
        if is_copy[segment.start] or (covered.any() and is_copy[segment][covered].mean() > 0.5):
            continue
        if not is_small and (covered.any() or size < DAY_US / 2 or log.runs_on(index)):
            if is_autumn_step(int(log.written[index]), size, log.usual):
                raise Refused(error("clock_repeats_hour", step=log.jump(index), settings_file=log.settings))
            raise Refused(error("clock_steps_back", step=log.jump(index), settings_file=log.settings))
        noted = index if noted is None else noted
    if noted is not None:
        log.report.notes.append(warning("small_step_back", step=log.jump(noted)))


def _covered(times: Integers, earlier: Integers, usual: int) -> NDArray[np.bool_]:
    """Return whether earlier rows were logged at each of these times."""
    earlier = np.sort(earlier)
    return np.searchsorted(earlier, times + usual * 0.6) > np.searchsorted(earlier, times - usual * 0.6)


def _check_unordered(log: _Timeline) -> None:
    distinct = log.utc[~_is_copy(log)]
    if len(np.unique(distinct)) < 0.75 * len(distinct):
        raise Refused(error("times_repeat", step=log.jump(int(np.argmax(log.steps < 0)))))
    log.report.notes.append(warning("rows_sorted"))


def _check_standstills(log: _Timeline) -> None:
    """Reject the rows of a stopped clock, whose timestamp repeats far more often than the others.

    A logger may also write many rows in a minute, with no seconds.
    """
    if (log.steps != 0).all():
        return
    runs = _segments(log, np.flatnonzero(log.steps))
    lengths = np.array([run.stop - run.start for run in runs])
    if len(runs) == 1 and lengths[0] > 2:
        raise Refused(error("clock_stopped", time=str(log.shown(0))))
    usual = int(np.sort(lengths)[(len(runs) - 1) // 2])
    is_one_minute = len(runs) == 3 and usual > 1 and log.steps.max() == _MINUTE_US  # Between two that are not whole.
    stopped = [run for run in runs if run.stop - run.start > 3 * usual] if len(runs) > 2 and not is_one_minute else []
    if stopped:
        log.reject(
            np.concatenate([np.arange(run.start + 1, run.stop) for run in stopped]),
            error("time_of_stopped_clock"),
        )
    stands = log.steps == 0
    if (usual == 1 or len(runs) == 1) and stands.any() and not _is_copy(log)[1:][stands].all():
        index = int(np.argmax(stands))
        log.report.notes.append(warning("rows_share_time", step=log.jump(index)))


def _leaps(log: _Timeline) -> Iterator[int]:
    """Yield the pauses in a steady log, but for the nights between test days."""
    if np.mean(np.abs(log.steps - log.usual) <= log.usual / 4) < 0.5:
        return
    began = log.written[0] % DAY_US
    for index in np.flatnonzero(log.steps >= max(30 * _MINUTE_US, 2.5 * log.usual)).tolist():
        before, after = log.written[index : index + 2] % DAY_US
        is_whole_hours = (log.steps[index] - log.usual) % HOUR_US == 0  # As when a clock is set.
        is_as_before = abs(after - began) <= 3 * HOUR_US and before - began >= HOUR_US
        is_night = 3 * HOUR_US <= after < min(before, 14 * HOUR_US) and (is_as_before or not is_whole_hours)
        if not is_night or log.steps[index] > _FAR_US or (index == 0 and log.usual < HOUR_US):
            yield index
        began = after


def _note_leaps(log: _Timeline) -> None:
    if len(log.steps) and (index := next(_leaps(log), None)) is not None:
        log.report.notes.append(warning("clock_leap", step=log.jump(index)))

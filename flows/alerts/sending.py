"""Queue an alert for each problem that has begun or ended, and deliver the queues through Apprise."""

import json
import logging
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from ...readers.settings import read_lab
from ...reports.wording.alerts import Alert, alert_about, digest_of, trial_alert
from ...reports.wording.messages import message
from ...schemas.diagnostics import Diagnostic, warning
from ...sql.warehouse import work_folder
from ...utils.errors import Busy, SunrigError, worded
from ...utils.files import write_whole
from ..remote.variables import filled_in, unset_variable
from .problems import FAILED_RUN, Problem, present_problems, watched_names

STATE = "alerts.json"
_MOST_SINGLE_ALERTS = 8
_LONGEST_QUEUE = 50


@dataclass
class _State:
    open_problems: list[Problem] = field(default_factory=list)
    # By URL as it is written, so that a lab.toml that can no longer be read is reported too.
    queues: dict[str, list[Alert]] = field(default_factory=dict)


def send_alerts(root: Path, after_ingest: bool, failure: BaseException | None = None) -> list[str]:
    """Tell the lab's recipients what has changed, and return warnings about what could not be sent. It never raises."""
    try:
        with FileLock(work_folder(root) / "alerts.lock", timeout=60):
            state = _read_state(root)
            with suppress(SunrigError):
                state.queues = {url: state.queues.get(url, []) for url in read_lab(root).alerts.to}
            if state.queues:
                _queue_changes(root, state, _problems_now(root, state.open_problems, after_ingest, failure))
            else:
                state = _State()
            faults = [_deliver(number, url, queue) for number, (url, queue) in enumerate(state.queues.items(), 1)]
            _write_state(root, state)
    except Exception as error:
        faults = [warning("alerts_failed", cause=worded(error))]
    return [message(fault) for fault in faults if fault]


def send_trial_alerts(root: Path) -> list[str | None]:
    """Send a test message to each recipient. Return None for each that was sent, and else why not."""
    if not (urls := read_lab(root).alerts.to):
        raise SunrigError('lab.toml names nobody to alert. Add a table [alerts] with to = ["mailtos://…"].')
    faults = (_deliver(number, url, [trial_alert(root.name)], is_trial=True) for number, url in enumerate(urls, 1))
    return [fault and message(fault) for fault in faults]


def _problems_now(
    root: Path, before: list[Problem], after_ingest: bool, failure: BaseException | None
) -> list[Problem]:
    if isinstance(failure, Busy):  # Another sunrig is at work, and will report.
        return before
    if failure:  # All else is unknown, and stands as it was.
        return [
            *(problem for problem in before if problem.kind != FAILED_RUN),
            Problem(FAILED_RUN, "", "", "", worded(failure)),
        ]
    return present_problems(root, before) + [p for p in before if p.kind == FAILED_RUN and not after_ingest]


def _queue_changes(root: Path, state: _State, now: list[Problem]) -> None:
    groups = defaultdict(list)
    for problems, others, has_ended in ((state.open_problems, now, True), (now, state.open_problems, False)):
        other_keys = {problem.key for problem in others}
        for problem in (problem for problem in problems if problem.key not in other_keys):
            groups[has_ended, problem.kind, problem.campaign].append(problem)
    ended = {campaign for has_ended, _, campaign in groups if has_ended and campaign}
    departed = ended - watched_names(root) if ended else set()
    alerts = [
        alert_about(root.name, problems, has_ended, is_in_lab=not (has_ended and campaign in departed))
        for (has_ended, _, campaign), problems in groups.items()
    ]
    for queue in state.queues.values():
        queue += [digest_of(root.name, alerts)] if len(alerts) > _MOST_SINGLE_ALERTS else alerts
        del queue[:-_LONGEST_QUEUE]
    state.open_problems = now


def _deliver(number: int, url: str, queue: list[Alert], is_trial: bool = False) -> Diagnostic | None:
    """Send a queue in order, taking out what was sent. A message about it never repeats the URL."""
    if not queue:
        return None
    import apprise  # noqa: PLC0415  # It takes 0.4 s.

    def unsent(cause: Diagnostic) -> Diagnostic:
        return (
            warning("trial_alert_unsent", number=number, cause=cause)
            if is_trial
            else warning("alerts_unsent", number=number, alerts=len(queue), cause=cause)
        )

    if name := unset_variable(url):
        return unsent(warning("variable_not_set", name=name))
    logging.getLogger("apprise").propagate = False  # Its log would reach Prefect's, with parts of the URL.
    logging.getLogger("apprise").handlers = [logging.NullHandler()]
    # Without these, a message would make its reader's program load a picture from Apprise's own site.
    notifier = apprise.Apprise(
        asset=apprise.AppriseAsset(app_id="sunrig", app_desc="sunrig", image_url_mask="", image_url_logo="")
    )
    if not notifier.add(filled_in(url)):
        return unsent(warning("alert_url_unknown"))
    while queue:
        kind = apprise.NotifyType.SUCCESS if queue[0].has_ended else apprise.NotifyType.FAILURE
        if not notifier.notify(queue[0].body, queue[0].title, kind, body_format=apprise.NotifyFormat.TEXT):
            return unsent(warning("alert_not_accepted"))
        del queue[0]
    return None


def _read_state(root: Path) -> _State:
    with suppress(OSError, ValueError, TypeError, LookupError):
        stored = json.loads((work_folder(root) / STATE).read_text(encoding="utf-8"))
        queues = {url: [Alert(*alert) for alert in queue] for url, queue in stored["queues"].items()}
        return _State([Problem(*problem) for problem in stored["open_problems"]], queues)
    return _State()


def _write_state(root: Path, state: _State) -> None:
    if state.queues:
        write_whole(work_folder(root) / STATE, json.dumps(vars(state)).encode())
    else:
        (work_folder(root) / STATE).unlink(missing_ok=True)

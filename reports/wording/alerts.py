"""The subject and the text of an alert."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ...utils.errors import count

_MOST_LISTED = 10
# What each kind of problem is called when it begins, and when it has ended.
_KINDS = {
    "refused": ("a file was refused", "a file is no longer refused"),
    "silent": ("a logger is silent", "a logger is no longer silent"),
    "unreachable": ("files cannot be reached", "files can be reached again"),
    "not_read": ("some data are not being read", "those data are no longer left unread"),
    "finding": ("the audit found a problem", "an audit finding has gone"),
    "settings": ("the settings have a mistake", "the settings are correct again"),
    "campaign_failed": ("the campaign could not be updated", "the campaign was updated again"),
    "failed_run": ("a run failed", "runs work again"),
}


class Alert(NamedTuple):
    title: str
    body: str
    has_ended: bool


class Problem(Protocol):
    @property
    def kind(self) -> str: ...
    @property
    def campaign(self) -> str: ...
    @property
    def site(self) -> str: ...
    @property
    def text(self) -> str: ...


def alert_about(lab: str, problems: Sequence[Problem], has_ended: bool, is_in_lab: bool = True) -> Alert:
    """Word the start or the end of some problems of one kind and one campaign, which may have left the lab."""
    first = problems[0]
    where = " at ".join(filter(None, [first.campaign, first.site])) or lab
    news = _KINDS[first.kind][has_ended] if is_in_lab else "the campaign is no longer watched"
    title = f"sunrig{' (resolved)' * has_ended}: {where}: {news}"
    places = (("Lab", lab), ("Site", first.site), ("Campaign", first.campaign))
    lines = [*(f"{name}: {value}" for name, value in places if value), ""]
    if not is_in_lab:
        lines.append("The campaign was withdrawn, renamed or removed, so this problem is no longer checked. It was:")
    elif has_ended:
        lines.append("This problem has ended, and there is nothing more to do. It was:")
    lines += [problem.text for problem in problems[:_MOST_LISTED]]
    if more := len(problems[_MOST_LISTED:]):
        lines.append(f"There are {more:,} more of this kind. To see them all, run: sunrig status {first.campaign}")
    return Alert(title, "\n".join(lines), has_ended)


def digest_of(lab: str, alerts: list[Alert]) -> Alert:
    """Put many alerts into one, so that a bad night does not fill the inbox."""
    body = "\n\n".join(f"{alert.title}\n{alert.body}" for alert in alerts[: 3 * _MOST_LISTED])
    more = "\n\nFor the others, run: sunrig status" * (len(alerts) > 3 * _MOST_LISTED)
    return Alert(f"sunrig: {lab}: {count(len(alerts), 'alert')}", body + more, all(alert.has_ended for alert in alerts))


def trial_alert(lab: str) -> Alert:
    return Alert(f"sunrig: {lab}: test message", f"Alerts about the lab {lab} will arrive here.", has_ended=True)

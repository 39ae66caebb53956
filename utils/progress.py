"""How a long job says what it is doing."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

Progress = Callable[[str], None]
Result = TypeVar("Result")


def silent(_step: str) -> None:
    """The progress of a job that nobody watches."""


_LISTENER: ContextVar[Progress] = ContextVar("progress", default=silent)


def listening(progress: Progress, function: Callable[..., Result], *arguments: object) -> Result:
    """Call it, and pass on to `progress` what it says with `announce`."""
    token = _LISTENER.set(progress)
    try:
        return function(*arguments)
    finally:
        _LISTENER.reset(token)


def announce(step: str) -> None:
    """For work deep within a job, which is seldom slow enough to be worth a line."""
    _LISTENER.get()(step)

"""Treat every request to stop as Ctrl-C."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

# A shell's `&` would have SIGINT ignored. SIGBREAK is Ctrl-Break, and exists only on Windows.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def until_stopped() -> Iterator[None]:
    """End this block quietly on Ctrl-C, Ctrl-Break or SIGTERM."""
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        for number in _SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield

"""Make Ctrl-C stop `sunrig serve` on Windows, together with the run that is under way.

Prefect's own handler sends Ctrl-Break to every run that it has ever started. If that fails, the Ctrl-C can be lost.
Prefect also starts a run through cmd.exe, and ending only that would leave the run itself going.
"""

import signal
import sys
from contextlib import suppress
from typing import Any

import psutil
from prefect.utilities import processutils


def replace_prefects_handler() -> None:
    """Install `end_runs` as the handler. Call this in the event loop that starts the runs."""
    if sys.platform == "win32":
        prefect: Any = processutils
        callback_type = type(prefect._win32_ctrl_handler)
        prefect._win32_ctrl_handler = callback_type(lambda _event: end_runs(prefect._windows_process_group_pids))
        # The end of a run wakes the loop at the same moment as Ctrl-C. One wake-up is enough, and needs no warning.
        signal.set_wakeup_fd(signal.set_wakeup_fd(-1), warn_on_full_buffer=False)


def end_runs(run_ids: set[int]) -> int:
    """Kill those of our children that are runs, with their own children. Returns 0, so that Python gets Ctrl-C too."""
    for run in (child for child in psutil.Process().children() if child.pid in run_ids):
        with suppress(psutil.Error):
            for process in (*run.children(recursive=True), run):
                with suppress(psutil.Error):
                    process.kill()
    return 0

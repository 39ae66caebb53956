"""A Dask cluster for Prefect's tasks: a local one, or the user's own."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask.config
from distributed import Client, LocalCluster
from prefect_dask.task_runners import DaskTaskRunner

from ...utils.errors import SunrigError

# Workers would give each freed block back to the system, and look at themselves a hundred times a second.
_LOCAL = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**28,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


@contextmanager
def dask_runner(address: str) -> Iterator[tuple[Any, int]]:
    """Yield prefect-dask's task runner for "local" or a scheduler's address, and the number of its workers."""
    for library in ("distributed", "prefect_dask"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with (
        warnings.catch_warnings(),
        dask.config.set(_LOCAL if address == "local" else {}),
    ):
        warnings.simplefilter("ignore")
        if address == "local":
            workers = max(2, min(os.cpu_count() or 2, 8))
            quiet: dict[str, Any] = {"silence_logs": logging.CRITICAL, "dashboard_address": "127.0.0.1:0"}
            with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster:
                yield DaskTaskRunner(address=cluster.scheduler_address), workers  # pyright: ignore
            return
        try:
            with Client(address, timeout=10, set_as_default=False) as client:
                client.wait_for_workers(1, timeout=30)
                workers = len(client.nthreads())  # pyright: ignore[reportArgumentType]
        except (OSError, ValueError, TimeoutError):
            raise SunrigError(
                f"No Dask scheduler with a worker answers at {address}. Start one, or use --dask local."
            ) from None
        yield DaskTaskRunner(address=address), workers

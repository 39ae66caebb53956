"""Parse, derive and fit as Prefect tasks. The flow's task runner decides whether they run in threads or on Dask."""

from collections import UserList
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from ...utils.progress import listening
from ..ingest.derive import Partition, derive_partitions
from ..ingest.fit import FitJob, fit_campaigns
from ..ingest.parse import ParseResult, parse_files
from ..ingest.runner import RETRY_DELAYS_S, AnyItem, Result, Runner, Task, is_transient
from ..ingest.source_state import DesiredVersion
from ..ingest.staging import StagedTables, Staging
from .running import log_progress

_MOST_NAMES = 10


def _failed_for_now(_task: Any, _run: Any, state: State) -> bool:
    error = state.result(raise_on_failure=False)
    return isinstance(error, BaseException) and is_transient(error)


# Results are paths in the staging folder, which goes when the ingest ends. The warehouse is the cache.
_OPTIONS: dict[str, Any] = {
    "retries": len(RETRY_DELAYS_S),
    "retry_delay_seconds": list(RETRY_DELAYS_S),
    "retry_condition_fn": _failed_for_now,
    "cache_policy": NO_CACHE,
    "persist_result": False,
}


@task(task_run_name="{campaigns}: parse", **_OPTIONS)
def parse(campaigns: str, staging: Staging, batch: Sequence[DesiredVersion]) -> ParseResult:
    """Read raw files, validate their rows, and stage them."""
    return listening(log_progress, parse_files, staging, batch)


@task(task_run_name="{campaigns}: derive", **_OPTIONS)
def derive(campaigns: str, staging: Staging, batch: Sequence[Partition]) -> StagedTables:
    """Derive the performance, periods and energies of some days."""
    return derive_partitions(staging, batch)


@task(task_run_name="{campaigns}: fit", **_OPTIONS)
def fit(campaigns: str, staging: Staging, batch: Sequence[FitJob]) -> StagedTables:
    """Fit curves to all the days of some campaigns."""
    return fit_campaigns(staging, batch)


_TASKS: dict[object, Any] = {parse_files: parse, derive_partitions: derive, fit_campaigns: fit}


class PrefectRunner(Runner):
    def start(
        self, task: Task[AnyItem, Result], staging: Staging, batch: list[AnyItem], pool: ThreadPoolExecutor | None
    ) -> Callable[[], Result]:
        names = list(dict.fromkeys(item.campaign for item in batch))
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        # Prefect and Dask would search a plain list for futures, through thousands of files.
        return _TASKS[task].submit(", ".join(names[:_MOST_NAMES]) + more, staging, UserList(batch)).result

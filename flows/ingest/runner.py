"""Run the tasks of an ingest. `--direct` uses threads, and Prefect runs the same functions."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol, TypeVar

from polars.exceptions import PanicException

from ...utils.files import is_disk_full
from ...utils.progress import Progress, listening, silent
from .staging import Staging


class Item(Protocol):
    """One piece of a task's work, such as a file or a range of days."""

    @property
    def campaign(self) -> str: ...


AnyItem = TypeVar("AnyItem", bound=Item)
Result = TypeVar("Result")
Task = Callable[[Staging, Sequence[AnyItem]], Result]
Failures = dict[str, BaseException]  # By campaign.
CAMPAIGN_FAULTS = (Exception, PanicException)
RETRY_DELAYS_S = (0.5, 2.0)
THREADS = 2
_MOST_CAMPAIGNS_TOGETHER = 25


def is_transient(error: BaseException) -> bool:
    """Whether trying again may help: a network share can drop out for a moment, but a full disk stays full."""
    return isinstance(error, OSError) and not is_disk_full(error)


class Runner:
    def __init__(self, progress: Progress = silent, workers: int = THREADS, is_local: bool = True) -> None:
        self.progress, self.workers = progress, workers
        self.is_local = is_local  # Whether its tasks run in this process.

    def batches(self, items: Iterable[AnyItem], size: Callable[[AnyItem], int], most: int) -> list[list[AnyItem]]:
        """Put small items together, up to a size, since each task, check and write has a cost of its own."""
        items, batches, total, campaigns = list(items), [], 0, set()
        campaigns_for_each_worker = math.ceil(len({item.campaign for item in items}) / self.workers)
        most_campaigns = min(_MOST_CAMPAIGNS_TOGETHER, campaigns_for_each_worker)
        for item in items:
            if not batches or total + size(item) > most or len(campaigns | {item.campaign}) > most_campaigns:
                batches.append([])
                total, campaigns = 0, set()
            batches[-1].append(item)
            total += size(item)
            campaigns.add(item.campaign)
        return batches

    def run(
        self,
        task: Task[AnyItem, Result],
        staging: Staging,
        batches: Iterable[list[AnyItem]],
        failures: Failures,
        one_at_a_time: bool = False,
    ) -> Iterator[tuple[list[AnyItem], Result]]:
        """Yield each batch with its result, while later batches run.

        A batch that fails is run again campaign by campaign, and those that still fail are added to `failures`.
        An OSError that outlasts its retries is the disk's and no campaign's, so it is raised.
        """
        waiting, running, pool = deque(batches), deque(), ThreadPoolExecutor(self.workers)
        try:
            while waiting or running:
                while waiting and len(running) <= (0 if one_at_a_time else self.workers):
                    batch = waiting.popleft()
                    is_alone = not (waiting or running) or one_at_a_time
                    running.append((batch, self.start(task, staging, batch, None if is_alone else pool)))
                batch, wait_for_result = running.popleft()
                try:
                    result = wait_for_result()
                except OSError:
                    raise
                except CAMPAIGN_FAULTS as error:
                    names = list(dict.fromkeys(item.campaign for item in batch))
                    if len(names) == 1:
                        failures.setdefault(names[0], error)
                    else:
                        waiting += ([item for item in batch if item.campaign == name] for name in names)
                else:
                    yield batch, result
        finally:
            pool.shutdown(cancel_futures=True)

    def start(
        self, task: Task[AnyItem, Result], staging: Staging, batch: list[AnyItem], pool: ThreadPoolExecutor | None
    ) -> Callable[[], Result]:
        """Start a task, and return a function that waits for its result. With no pool it runs in this thread."""
        work = partial(listening, self.progress, _with_retries, task, staging, batch)
        return pool.submit(work).result if pool else work  # Ctrl-C stops this thread at once, but waits for another.


def _with_retries(task: Task[AnyItem, Result], staging: Staging, batch: list[AnyItem]) -> Result:
    for delay_s in RETRY_DELAYS_S:
        try:
            return task(staging, batch)
        except OSError as error:
            if not is_transient(error):
                raise
        time.sleep(delay_s)
    return task(staging, batch)


def campaigns_in_words(names: Iterable[str]) -> str:
    """Name one campaign, or count several, for a line of progress."""
    first, *others = dict.fromkeys(names)
    return f"{len(others) + 1:,} campaigns" if others else first

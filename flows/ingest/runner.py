"""How the steps of a job are run. This plain runner is what `--direct` uses; Prefect's extends it."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from ...utils.progress import Progress, listening, silent

Result = TypeVar("Result")
Item = TypeVar("Item")
Loader = Callable[[Item], tuple[Any, ...]]
_MOST_TOGETHER = 25


class Runner:
    def __init__(self, progress: Progress | None = None, workers: int = 0) -> None:
        self.say: Progress = progress or silent
        self.workers = workers  # Of Dask's.

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        """Run a step in this process, which alone writes to the warehouse."""
        self.say(name)
        return work()

    def groups(self, items: list[Item], size: Callable[[Item], int], most: int) -> list[list[Item]]:
        """Small jobs go together, up to a size, as each query, check and write has a cost of its own."""
        for_each_worker = math.ceil(len(items) / max(self.workers, 1))
        length, found, total = min(_MOST_TOGETHER, for_each_worker), [], 0
        for it in items:
            if not found or len(found[-1]) == length or total + size(it) > most:
                found.append([])
                total = 0
            found[-1].append(it)
            total += size(it)
        return found

    def map(
        self, function: Callable[..., Result], jobs: Sequence[Item], load: Loader[Item], threads: int = 2
    ) -> Iterator[Result]:
        """Each job's result, in order. `load` gives its arguments.

        `function` touches no warehouse, so it may run anywhere. Here it runs while earlier results are written.
        """
        if len(jobs) == 1:  # Ctrl-C stops this thread at once, but has to wait for another.
            yield listening(self.say, function, *load(jobs[0]))
            return
        pool, running = ThreadPoolExecutor(threads), deque()
        try:
            for job in jobs:
                running.append(pool.submit(listening, self.say, function, *load(job)))
                if len(running) > threads:  # No further ahead than that, or results pile up in memory.
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def who(names: Iterable[str]) -> str:
    """For a line of progress."""
    first, *others = dict.fromkeys(names)
    return f"{len(others) + 1:,} campaigns" if others else first

"""How the steps of a job are run. This plain runner is what `--direct` uses; Prefect's extends it."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

from ...schemas.progress import Progress, listening, silent

Result = TypeVar("Result")
Item = TypeVar("Item")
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
        length, found, total = min(_MOST_TOGETHER, -(-len(items) // max(self.workers, 1))), [], 0
        for it in items:
            if not found or len(found[-1]) == length or total + size(it) > most:
                found.append([])
                total = 0
            found[-1].append(it)
            total += size(it)
        return found

    def map(self, function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """Results in order. `function` touches no warehouse, so it may run anywhere."""
        # Each `del` lets go of a frame before the next is loaded, which keeps two in memory and not three.
        remaining = iter(calls)
        # After the first, each is computed while the last is written.
        ready = [listening(self.say, function, *arguments) for arguments in islice(remaining, 1)]
        with ThreadPoolExecutor(1) as pool:
            for arguments in remaining:
                coming = pool.submit(listening, self.say, function, *arguments)
                del arguments
                yield ready.pop()
                ready.append(coming.result())
                del coming
        if ready:
            yield ready.pop()


def who(names: Iterable[str]) -> str:
    """For a line of progress."""
    first, *others = dict.fromkeys(names)
    return f"{len(others) + 1:,} campaigns" if others else first

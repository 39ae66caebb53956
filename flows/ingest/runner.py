"""How the steps of a job are run. This plain runner is what `--direct` uses; Prefect's extends it."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

from ...schemas.progress import Progress, silent

Result = TypeVar("Result")


class Runner:
    def __init__(self, progress: Progress | None = None) -> None:
        self.say: Progress = progress or silent

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        """Run a step in this process, which alone writes to the warehouse."""
        self.say(name)
        return work()

    def map(self, function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """Results in order. `function` touches no warehouse, so it may run anywhere."""
        # Each `del` lets go of a frame before the next is loaded, which keeps two in memory and not three.
        remaining = iter(calls)
        # After the first, each is computed while the last is written.
        ready = [function(*arguments) for arguments in islice(remaining, 1)]
        with ThreadPoolExecutor(1) as pool:
            for arguments in remaining:
                coming = pool.submit(function, *arguments)
                del arguments
                yield ready.pop()
                ready.append(coming.result())
                del coming
        if ready:
            yield ready.pop()

"""Steps as Prefect tasks, and the work that needs no warehouse as tasks on Dask."""

import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from ...sql.warehouse import work_folder
from ...utils.progress import Progress
from ..ingest.runner import Item, Loader, Result, Runner
from .handover import carry_out_packed, packed, unpacked

# Frames are neither hashed nor stored: the warehouse is the record.
PLAIN: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


class _Local:
    """Work that holds the warehouse open. Prefect sends a task's parameters to Dask with its subtasks; not this."""

    def __init__(self, work: Callable[[], Any] | None = None) -> None:
        self.work = work

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Local, ()


@task(**PLAIN)
def _step(local: Any) -> Any:
    return quote(local.work())


@task(retries=2, retry_delay_seconds=1, **PLAIN)
def _piece(work: Any) -> Any:
    return work()


class PrefectRunner(Runner):
    def __init__(self, root: Path, progress: Progress | None, workers: int = 0) -> None:
        super().__init__(progress or get_run_logger().info, workers)
        self.root = root

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        self.say(name)
        stage = name.rpartition(": ")[2]
        run_name = name.replace("{", "{{").replace("}", "}}")
        return _step.with_options(name=stage, task_run_name=run_name)(_Local(work)).unquote()

    def map(
        self, function: Callable[..., Result], jobs: Sequence[Item], load: Loader[Item], threads: int = 2
    ) -> Iterator[Result]:
        if not self.workers:
            yield from super().map(function, jobs, load, threads)
            return
        piece, running = _piece.with_options(name=function.__name__), deque()

        def oldest() -> Result:
            future, folder = running.popleft()
            found = unpacked(future.result())
            shutil.rmtree(folder)
            return found

        with tempfile.TemporaryDirectory(
            prefix="unpacked-", dir=work_folder(self.root), ignore_cleanup_errors=True
        ) as parent:
            for number, arguments in enumerate(map(load, jobs)):
                (folder := Path(parent, str(number))).mkdir()
                for shared in (parent, folder):  # Workers may run as other users who can write to the lab.
                    shutil.copymode(work_folder(self.root), shared)
                running.append(
                    (piece.submit(partial(carry_out_packed, function, packed(arguments, folder), folder)), folder)
                )
                if len(running) > self.workers:  # No further ahead than that, or results pile up on the disk.
                    yield oldest()
            while running:
                yield oldest()

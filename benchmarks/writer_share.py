"""Print the share of an ingest's time in which the one writer is in DuckDB's hands, writing and saving."""

import sys
import time
from pathlib import Path
from unittest import mock

started = time.perf_counter()

from sunrig import api  # noqa: E402
from sunrig.sql import writes  # noqa: E402

append, spent_s, saving = writes.append, 0.0, 0.0


def timed_append(*arguments: object) -> None:
    global spent_s
    start = time.perf_counter()
    append(*arguments)
    spent_s += time.perf_counter() - start


def note(step: str) -> None:
    global saving
    if step == "saving":
        saving = time.perf_counter()


with mock.patch.object(writes, "append", timed_append):
    api.ingest(Path(sys.argv[1]), direct=True, dask=None, rebuild=False, progress=note)
ended = time.perf_counter()
print((spent_s + ended - saving) / (ended - started))

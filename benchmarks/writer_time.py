"""Ingest a lab, and print the CPU seconds of writing to DuckDB; then a zero; then those of the whole ingest.

If the second argument is "serial", the first figure is all that the writer's thread does, which no worker can take.
"""

import sys
import time
from pathlib import Path
from unittest import mock

from sunrig import Lab
from sunrig.sql import writes

insert, spent_s, saving_s = writes.insert, 0.0, 0.0


def timed_insert(*arguments: object) -> None:
    global spent_s
    start = time.thread_time()
    insert(*arguments)
    spent_s += time.thread_time() - start


def note(step: str) -> None:
    global saving_s
    if step == "saving":
        saving_s = time.thread_time()


with mock.patch.object(writes, "insert", timed_insert):
    Lab(Path(sys.argv[1])).ingest(progress=note)
print(
    time.thread_time() if sys.argv[2] == "serial" else spent_s + time.thread_time() - saving_s, 0, time.process_time()
)

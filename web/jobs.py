"""Ingests, audits and reports, one at a time and each in a process of its own.

DuckDB's locks hold between processes only. So a page that reads meets a job just as it would meet `sunrig serve`.
"""

import multiprocessing
import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from pathlib import Path

from ..flows import start
from ..schemas.choices import ReportChoices
from ..utils.errors import count, worded
from ..utils.progress import Progress

KINDS = ("ingest", "audit", "report")
Lines = list[tuple[str, str]]  # As `IngestResult.lines` gives them.


@dataclass
class Job:
    kind: str
    steps: list[str] = field(default_factory=list)
    outcome: Lines | None = None  # None while it runs.
    askers: set[str | None] = field(default_factory=set)  # The keys that wait for it, with None for the owner.


class Jobs:
    def __init__(self, root: Path) -> None:
        self.root, self._lock = root, threading.Lock()
        self._queue: list[Job] = []  # The first is running.
        self._unseen: dict[str | None, Job] = {}  # By asker.

    def start(self, kind: str, asker: str | None) -> None:
        with self._lock:
            if queued := next((job for job in self._queue[1:] if job.kind == kind), None):
                queued.askers.add(asker)
            else:
                self._queue.append(Job(kind, askers={asker}))
                if len(self._queue) == 1:
                    threading.Thread(target=self._drain_queue, daemon=True).start()

    def running(self) -> Job | None:
        with self._lock:
            return replace(self._queue[0], steps=self._queue[0].steps[-1:]) if self._queue else None

    def to_show(self, asker: str | None) -> Job | None:
        """Return the job that runs; or else, once, the last of this asker's that has ended."""
        if job := self.running():
            return job
        return self._unseen.pop(asker, None)

    def _drain_queue(self) -> None:
        while True:
            job = self._queue[0]
            outcome = self._run(job)
            with self._lock:
                for asker in self._queue.pop(0).askers:
                    earlier = self._unseen.get(asker, job).outcome or []
                    self._unseen[asker] = replace(job, outcome=[*earlier[-20:], *outcome])
                if not self._queue:
                    return

    def _run(self, job: Job) -> Lines:
        context = multiprocessing.get_context("spawn")
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=_run_and_report, args=(self.root, job.kind, sender), daemon=True)
        outcome = [("error", f"The {job.kind} was interrupted. The results are unchanged.")]
        with receiver, suppress(EOFError, OSError):
            with sender:
                process.start()
            while isinstance(message := receiver.recv(), str):
                job.steps.append(message)
            outcome = message
            process.join()
        return outcome


def _run_and_report(root: Path, kind: str, pipe: Connection) -> None:
    with suppress(KeyboardInterrupt, BrokenPipeError):
        try:
            pipe.send(_run_job(root, kind, pipe.send))
        except Exception as error:
            pipe.send([("error", worded(error))])


def _run_job(root: Path, kind: str, progress: Progress) -> Lines:
    if kind == "ingest":
        return start.ingest(root, True, None, False, progress).lines(with_reasons=False)
    if kind == "audit":
        from ..flows.upkeep.audit import audit  # noqa: PLC0415  # An ingest's process need not load it.

        outcome = audit(root, None, progress)
        checks, findings = count(len(outcome.results), "check"), count(len(outcome.findings), "finding")
        return [("plain", f"The audit made {checks}, with {findings}.")]
    return [("plain", f"The report is written: {start.report(root, ReportChoices(), True, progress).path}")]

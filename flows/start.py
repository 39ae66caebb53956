"""Begin an ingest. With nothing to do it ends here, before any heavy library or Prefect is loaded."""

from pathlib import Path

from ..sql.warehouse import write_lock
from .outcome import IngestResult
from .plan import make_plan
from .runner import Progress, Runner


def ingest(root: Path, direct: bool, dask: str | None, rebuild: bool, progress: Progress | None) -> IngestResult:
    runner = Runner(progress)
    with write_lock(root, runner.say):
        plan = make_plan(root, rebuild)
        if not plan.pending:
            return IngestResult(messages=plan.reminders)
        if direct:
            from .ingest import carry_out

            return carry_out(root, plan, runner)
        from .server import prefect_server

        with prefect_server() as server:
            if server.process:
                runner.say("starting Prefect")
            from .ingest import check

            check(plan)
            from .prefect_flows import run_ingest

            server.wait()
            return run_ingest(root, plan, runner.say, dask)[0]

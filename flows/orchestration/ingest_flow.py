"""The ingest as a Prefect flow. Refused files show in its run's state."""

from contextlib import ExitStack
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from ...sql.warehouse import write_lock
from ...utils.errors import SunrigError, count
from ...utils.progress import Progress
from ..ingest.outcome import IngestResult
from ..ingest.pipeline import carry_out
from ..ingest.plan import Plan
from ..ingest.prepare import prepared_plan
from .calls import Call, current_call, run_flow
from .task_runner import PrefectRunner


@flow(name="sunrig-ingest", persist_result=False)
def ingest_flow(lab: str) -> State:
    call, root = current_call(), Path(lab)
    runner = PrefectRunner(root, call.progress, call.workers)
    with write_lock(root, runner.say):
        call.ingested = result = carry_out(root, call.plan or prepared_plan(root), runner)
    for message in result.messages:
        get_run_logger().warning(message)
    if result.refused:
        return Failed(name="Refused", message="\n".join(f"{it.path}: {it.reason}" for it in result.refused)[:5000])
    return Completed(message=f"{count(len(result.files), 'file')} read." if result.changed else "Nothing new.")


def run_ingest(
    root: Path, plan: Plan | None, progress: Progress | None, dask: str | None
) -> tuple[IngestResult, State]:
    call, chosen = Call(progress=progress, plan=plan), ingest_flow
    with ExitStack() as stack:
        if dask:
            try:
                from .dask_cluster import dask_runner  # noqa: PLC0415  # Dask is an extra.
            except ImportError:
                raise SunrigError(
                    '--dask needs the dask extra. In sunrig\'s folder, run: pip install ".[dask]"'
                ) from None
            task_runner, call.workers = stack.enter_context(dask_runner(dask))
            chosen = ingest_flow.with_options(task_runner=task_runner)
        state = run_flow(chosen, root, call)
    assert call.ingested
    return call.ingested, state

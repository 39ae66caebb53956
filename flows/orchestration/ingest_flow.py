"""The ingest as a Prefect flow. Its run lists the files, and its state shows refused files and failed campaigns."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from prefect import Flow, flow, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed
from prefect.task_runners import ThreadPoolTaskRunner

from ...sql.warehouse import write_lock
from ...utils.errors import SunrigError, count
from ...utils.progress import Progress
from ..ingest.execute import execute_plan
from ..ingest.outcome import IngestIncomplete, IngestResult
from ..ingest.runner import THREADS
from ..ingest.scan import prepare_ingest
from .running import LONGEST_MESSAGE, log_progress, run_flow
from .tasks import PrefectRunner

_MOST_LISTED_FILES = 500


@flow(name="sunrig-ingest", task_runner=ThreadPoolTaskRunner(THREADS), persist_result=False)  # pyright: ignore
def ingest_flow(lab: str, rebuild: bool = False, dask_workers: int = 0) -> State:
    """Scan, plan, parse, derive and fit, and commit the results in one transaction."""
    root, runner = Path(lab), PrefectRunner(log_progress, dask_workers or THREADS, is_local=not dask_workers)
    with write_lock(root, log_progress):
        try:
            result = execute_plan(root, prepare_ingest(root, rebuild), runner)
        except IngestIncomplete as incomplete:
            _publish(incomplete.result)
            raise
    _publish(result)
    refusals = [f"{file.path}: {file.reason}" for file in result.refused]
    if problems := [*result.failures.values(), *refusals]:
        name = "CampaignFailed" if result.failures else "Refused"
        return Failed(name=name, message="\n".join(problems)[:LONGEST_MESSAGE], data=result)
    return Completed(
        message=f"{count(len(result.files), 'file')} read." if result.changed else ("Nothing new."),
        data=result,
    )


def _publish(result: IngestResult) -> None:
    """Attach the messages and the list of files to the run."""
    for text in result.messages:
        get_run_logger().warning("%s", text)
    if files := sorted(result.files, key=lambda file: (file.status == "landed", not file.rejects)):
        fields = ("campaign", "path", "status", "rows", "rejects", "reason")
        totals = [
            count(len(files), "file"),
            count(sum(f.rows for f in files), "row"),
            count(sum(f.rejects for f in files), "reject"),
        ]
        shown = f" The first {_MOST_LISTED_FILES} are listed, starting with those that have errors." * (
            len(files) > _MOST_LISTED_FILES
        )
        rows = [{name: getattr(file, name) for name in fields} for file in files[:_MOST_LISTED_FILES]]
        create_table_artifact(rows, key="sunrig-files", description=f"{', '.join(totals)}.{shown}")


def on_workers(dask: str | None, stack: ExitStack) -> tuple[Flow[..., Any], int]:
    """Return the flow with the task runner that `--dask` asks for, and the number of Dask's workers."""
    if not dask:
        return ingest_flow, 0
    try:
        from .dask_cluster import dask_runner  # noqa: PLC0415  # Dask is an extra.
    except ImportError:
        raise SunrigError('--dask needs the dask extra. In sunrig\'s folder, run: pip install ".[dask]"') from None
    task_runner, workers = stack.enter_context(dask_runner(dask))
    return ingest_flow.with_options(task_runner=task_runner), workers


def run_ingest(root: Path, rebuild: bool, dask: str | None, progress: Progress) -> IngestResult:
    with ExitStack() as stack:
        chosen, workers = on_workers(dask, stack)
        return run_flow(chosen, progress, str(root), rebuild, workers)

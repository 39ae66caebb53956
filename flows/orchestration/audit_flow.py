"""The audit as a Prefect flow. Findings show in its run's state."""

from pathlib import Path

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from ...utils.errors import count
from ...utils.progress import Progress
from ..upkeep.audit import Audit, audit
from .calls import Call, current_call, run_flow


@flow(name="sunrig-audit", persist_result=False)
def audit_flow(lab: str) -> State:
    call = current_call()
    call.audited = result = audit(Path(lab), None, call.progress or get_run_logger().info)
    if result.findings:
        text = "\n".join(f"{it.campaign}: {it.finding} {it.cause}" for it in result.findings)
        return Failed(name="AuditFailed", message=text[:5000])
    return Completed(message=f"The audit made {count(len(result.results), 'check')} and found nothing.")


def run_audit(root: Path, progress: Progress | None) -> tuple[Audit, State]:
    call = Call(progress=progress)
    state = run_flow(audit_flow, root, call)
    assert call.audited
    return call.audited, state

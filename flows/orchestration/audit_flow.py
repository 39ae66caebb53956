"""The audit as a Prefect flow. Findings show in its run's state."""

from pathlib import Path

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from ...utils.errors import count
from ..upkeep.audit import audit
from .running import LONGEST_MESSAGE, log_progress


@flow(name="sunrig-audit", persist_result=False)
def audit_flow(lab: str) -> State:
    result = audit(Path(lab), None, log_progress)
    if result.findings:
        text = "\n".join(f"{finding.campaign}: {finding.finding} {finding.cause}" for finding in result.findings)
        return Failed(name="AuditFailed", message=text[:LONGEST_MESSAGE], data=result)
    return Completed(message=f"The audit made {count(len(result.results), 'check')} and found nothing.", data=result)

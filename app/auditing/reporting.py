"""The daily audit: what it finds becomes tasks, and they close once it is gone."""

from sqlalchemy import Executable
from sqlmodel import col, select

from app.auditing import last_audit
from app.auditing.examining import snapshot
from app.auditing.rows import columns
from app.i18n import N_
from app.platform.context import NOBODY, About, Portal
from app.platform.models import Task
from app.platform.storage.prepared import prepared
from app.platform.tasks import TaskKind

# The subject is the contract, or `THE_REST`.
FINDING = TaskKind("audit", N_("Die Buchprüfung hat etwas gefunden"))
THE_REST = 0
MOST_TASKS = 50


@prepared
def _with_task() -> Executable:
    return select(Task.subject_id).where(Task.kind == FINDING.name, col(Task.done_at).is_(None))


def audit_and_report(portal: Portal) -> int:
    """Returns the number of findings."""
    began, count, subjects = portal.clock(), 0, set[int]()
    with snapshot(portal, after_daily_run=True) as stored:
        seen = stored.last_rows
        for finding in stored.findings():
            count += 1
            has_room = finding.contract_id in subjects or len(subjects) - (THE_REST in subjects) < MOST_TASKS
            subjects.add(finding.contract_id if finding.contract_id and has_room else THE_REST)
    with portal.transaction() as ctx:
        last_audit.store(ctx, began, count, seen)
        known, contract = set(_with_task(ctx.db)), columns("contract")
        for subject in known - subjects:
            FINDING.close(ctx, subject)
        for subject in sorted(subjects - known):
            customer_id = ctx.db.scalar(select(contract.customer_id).where(contract.id == subject))
            FINDING.open(ctx, About(customer_id, subject) if customer_id else NOBODY, subject, due=ctx.today)
    return count

"""What needs a person, most pressing first."""

from sqlmodel import select
from starlette.responses import Response

from app.collection import cut_offs
from app.contracts.queries import contract_by_id, contracts_by_id, locked_contract
from app.i18n import _
from app.metering.queries import current_meter
from app.platform import audit, tasks
from app.platform.context import About
from app.platform.database import found
from app.platform.models import Task
from app.platform.paging import page_of
from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)


@pages.get()
def inbox(visit: Visit) -> Response:
    db = visit.ctx.db
    page = page_of(db, tasks.open_tasks(), visit.page_number)
    contracts = contracts_by_id(visit.ctx, (task.contract_id for task in page.rows))
    return visit.render("office/inbox.html", page=page, contracts=contracts)


@pages.get("/aufgaben/chore/{task_id:int}")
def chore(visit: Visit, task_id: int) -> Response:
    task = _chore(visit, task_id)
    contract = contract_by_id(visit.ctx, task.contract_id) if task.contract_id else None
    meter = current_meter(visit.ctx, contract) if contract else None
    return visit.render("office/chore.html", task=task, contract=contract, meter=meter)


@pages.post("/aufgaben/chore/{task_id:int}")
def tick_off(visit: Visit, task_id: int) -> Response:
    task = _chore(visit, task_id)
    if task.contract_id and cut_offs.call_off_if_withdrawn(
        visit.ctx, locked_contract(visit.ctx, task.contract_id), task
    ):
        notice = _("Dieser Auftrag wurde inzwischen zurückgenommen. Bitte stoppen Sie ihn sofort beim Netzbetreiber.")
        return visit.redirect(OFFICE, notice)
    if task.done_at is None:
        task.done_at = visit.ctx.now
        audit.record(visit.ctx, About(task.customer_id, task.contract_id), "chore.done", task.title, "✓")
    return visit.redirect(OFFICE, _("Erledigt."))


def _chore(visit: Visit, task_id: int) -> Task:
    return found(visit.ctx.db.exec(select(Task).where(Task.id == task_id, Task.kind == tasks.CHORE)).first())

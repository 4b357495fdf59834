"""What needs a person, most pressing first."""

from sqlmodel import col, select
from starlette.responses import Response

from app.collection import cut_offs
from app.contracts.queries import contract_by_id, locked_contract
from app.i18n import _
from app.metering.queries import current_meter
from app.platform import tasks
from app.platform.models import Task
from app.platform.storage.database import found
from app.platform.storage.paging import count_up_to, in_passing
from app.service import task_care, task_rules
from app.web import lists
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.task_list import TASKS

pages = Pages(Access.STAFF, OFFICE)
# No index finds these, so the count stops early.
MOST_COUNTED = 9


@pages.get()
def inbox(visit: Visit) -> Response:
    ctx = visit.ctx
    due = select(Task).where(
        task_care.resting(ctx), in_passing(col(Task.due_date) <= ctx.today), ~task_rules.WITH_DEADLINE
    )
    count = count_up_to(ctx.db, due, MOST_COUNTED + 1)
    hidden = f"{MOST_COUNTED}+" if count > MOST_COUNTED else count
    return visit.render("office/inbox.html", view=lists.view(visit, TASKS), resting_though_due=hidden)


lists.add_routes(pages, "", TASKS, page=inbox)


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
    task_care.tick_off(visit.ctx, task)
    return visit.redirect(OFFICE, _("Erledigt."))


def _chore(visit: Visit, task_id: int) -> Task:
    return found(visit.ctx.db.exec(select(Task).where(Task.id == task_id, Task.kind == tasks.CHORE)).first())

"""Taking a task, handing it over, putting it off, and going on to the next."""

from sqlmodel import col, select
from starlette.responses import Response

from app.access.models import Staff
from app.contracts.queries import contract_by_id
from app.i18n import _
from app.platform.models import Task
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.rules import typed
from app.service import task_care, task_rules
from app.web.kit.routing import Access, Pages
from app.web.kit.task_guard import url_of
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, f"{OFFICE}/aufgabe/{{task_id:int}}")
EVERYONE = "alle"


@pages.get()
def show(visit: Visit, task_id: int) -> Response:
    ctx, task = visit.ctx, _task(visit, task_id)
    if task.done_at:
        return visit.redirect(OFFICE, task_care.done_note(task))
    rests = task.put_off_until is not None and task.put_off_until > ctx.today
    visit.form.preset(owner=task.owner_id or EVERYONE, until=task.put_off_until if rests else None)
    members = ctx.db.exec(select(Staff).where(col(Staff.active)).order_by(Staff.email))
    return visit.render(
        "office/task_sharing.html",
        task=task,
        contract=contract_by_id(ctx, task.contract_id) if task.contract_id else None,
        owners=[(EVERYONE, _("Niemand bestimmtes")), *((str(member.id), member.email) for member in members)],
        rests=rests,
        has_deadline=task_rules.has_deadline(task),
        last_day=task_care.last_day_to_put_off(ctx, task),
    )


@pages.post("/nehmen", page=show)
def take(visit: Visit, task_id: int) -> Response:
    task = _task(visit, task_id)
    task_care.hand_over(visit.ctx, task, visit.staff, seen=visit.form["seen"])
    return visit.redirect(url_of(task), _("Die Aufgabe liegt bei Ihnen."))


@pages.post("/abgeben", page=show, once=True)
def hand_over(visit: Visit, task_id: int) -> Response:
    members = {str(member.id): member for member in visit.ctx.db.exec(select(Staff))}
    to = members.get(visit.form.choice("owner", [EVERYONE, *members]))
    visit.form.check()
    task_care.hand_over(visit.ctx, _task(visit, task_id), to, seen=visit.form["seen"])
    notice = _("Die Aufgabe liegt bei {who}.", who=to.email) if to else _("Die Aufgabe ist wieder für alle frei.")
    return visit.redirect(OFFICE, notice)


@pages.post("/zurueckstellen", page=show, once=True)
def put_off(visit: Visit, task_id: int) -> Response:
    until = visit.form.need("until", typed.day)
    visit.form.check()
    task_care.put_off(visit.ctx, _task(visit, task_id), until, knowingly_late=visit.form.ticked("late"))
    return visit.redirect(OFFICE, _("Die Aufgabe kommt am {day} wieder in den Eingang.", day=formatting.day(until)))


@pages.post("/zurueckholen", page=show)
def bring_back(visit: Visit, task_id: int) -> Response:
    task_care.bring_back(visit.ctx, _task(visit, task_id))
    return visit.redirect(OFFICE, _("Die Aufgabe ist wieder im Eingang."))


@pages.get("/naechste")
def go_on(visit: Visit, task_id: int) -> Response:
    following = task_care.next_after(visit.ctx, _task(visit, task_id), visit.staff)
    return visit.redirect(url_of(following)) if following else visit.redirect(OFFICE, _("Sonst wartet nichts auf Sie."))


def _task(visit: Visit, task_id: int) -> Task:
    return found(visit.ctx.db.get(Task, task_id))

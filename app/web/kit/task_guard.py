"""What every page that decides a task has in common, whatever its kind.

Its forms name the tasks that were open when it was drawn. A form whose task a colleague has decided since is turned
away, and one that closes its task leads on to the next.
"""

import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlsplit

from sqlmodel import select
from starlette.responses import Response

from app.access.models import Staff
from app.contracts.queries import contract_by_number
from app.i18n import _
from app.platform import tasks
from app.platform.context import Context
from app.platform.models import Task
from app.platform.storage.database import found
from app.service import task_care
from app.service.models import ServiceRequest
from app.web.kit.visit import OFFICE, Visit

Subjects = list[tuple[str, int]]
_ID = "([0-9]{1,9})"
JUST_DONE = "erledigt"


class Shown(NamedTuple):
    task: Task
    owner: Staff | None


def _of_arrears(ctx: Context, number: str) -> Subjects:
    contract = contract_by_number(ctx, number)
    return [("call_off", contract.id), ("arrears", contract.id)] if contract else []


def _of_request(ctx: Context, reference: str) -> Subjects:
    return [
        ("request", each)
        for each in ctx.db.exec(select(ServiceRequest.id).where(ServiceRequest.reference == reference))
    ]


# Below the back office's address. The last stands for every kind that is decided on its own page.
_PAGES: dict[str, Callable[..., Subjects]] = {
    "/vertraege/([^/]+)/mahnstand(?:/.*)?": _of_arrears,
    "/vertraege/[^/]+/anliegen/([^/]+)": _of_request,
    "/zahllaeufe": lambda _ctx: [("run", 0), ("refunds", 0)],
    "/briefe": lambda _ctx: [("letters", 0)],
    f"/briefe/{_ID}/(?:post|verwerfen)": lambda _ctx, batch: [("posting", int(batch))],
    f"/aufgaben/unsent/{_ID}(?:/.*)?": lambda _ctx, run: [("unsent", int(run)), ("unanswered", int(run))],
    f"/aufgaben/([a-z_]+)/{_ID}(?:/.*)?": lambda _ctx, kind, subject: [(kind, int(subject))],
}


def url_of(task: Task) -> str:
    return f"{OFFICE}/aufgaben/{task.kind}/{task.subject_id}"


def _subjects(visit: Visit) -> Subjects:
    for pattern, find in _PAGES.items():
        if match := re.fullmatch(OFFICE + pattern, visit.path):
            return find(visit.ctx, *match.groups())
    return []


def show_tasks(visit: Visit) -> None:
    """The open ones. One that is done shows on its own page, and on the page to which its decision led."""
    ctx = visit.ctx
    newest = filter(None, (tasks.newest(ctx, *subject) for subject in _subjects(visit)))
    shown = [task for task in newest if not task.done_at or visit.path == url_of(task)]
    if re.fullmatch(_ID, visit.query(JUST_DONE)):
        done = ctx.db.get(Task, int(visit.query(JUST_DONE)))
        shown += [done] if done and done.done_at and all(done is not task for task in shown) else []
    visit.form.task_bar = [Shown(task, ctx.db.get(Staff, task.owner_id) if task.owner_id else None) for task in shown]


def deciding(visit: Visit, handle: Callable[[], Response]) -> Response:
    ctx = visit.ctx
    seen = _seen_open(visit)
    for task in seen:
        task_care.hold_undecided(ctx, task)
    still_open = [task for task in seen if not task.done_at]
    response = handle()
    if response.status_code != 303:
        return response
    ctx.db.flush()
    for task in still_open:
        ctx.db.refresh(task)
    done = [task for task in still_open if task.done_at]
    for task in done:
        task.done_by = tasks.decider(ctx)
    return _onwards(visit, done[0], response) if done else response


def _seen_open(visit: Visit) -> list[Task]:
    """Those of the page that the form is sent to, since the form to sign out names them too."""
    matches = filter(None, (re.fullmatch(f"_task-{_ID}", name) for name in visit.form.values))
    ids = sorted(int(match[1]) for match in matches)[: len(_PAGES)]
    subjects = _subjects(visit) if ids else []
    named = (visit.ctx.db.get(Task, each) for each in ids)
    return [task for task in named if task and (task.kind, task.subject_id) in subjects]


def _onwards(visit: Visit, done: Task, response: Response) -> Response:
    """A decision that has something to show leads there, and the way to the next task is a link on that page."""
    location = urlsplit(response.headers["location"])
    if location.path != OFFICE:
        query = "&".join(filter(None, (location.query, f"{JUST_DONE}={done.id}")))
        return visit.redirect(location._replace(query=query).geturl())
    if following := task_care.next_after(visit.ctx, done, visit.staff):
        return visit.redirect(url_of(following), f"{visit.take_notice()} {_('Hier ist die nächste Aufgabe.')}".strip())
    return response


def too_late(visit: Visit, refusal: task_care.AlreadyDecided) -> Response:
    """What was written at length is shown again, so that it can be copied."""
    task, visit.form.task_bar = found(visit.ctx.db.get(Task, refusal.task_id)), ()
    written = [text for name, text in visit.form.values.items() if " " in text.strip() and not name.startswith("_")]
    return visit.render("office/task_decided.html", status=409, task=task, note=refusal.message, written=written)

"""Watching a long job. Each kind says with `leads_on` where it is ordered and where its result is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from starlette.responses import Response

from app.i18n import N_
from app.platform import long_jobs
from app.platform.context import Context
from app.platform.models import LongJob
from app.platform.storage.database import found
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)
admin_pages = Pages(Access.ADMIN, OFFICE)
Result = Callable[[Visit, LongJob], Response]


@dataclass(frozen=True)
class _Ways:
    back: tuple[str, str] = ("", N_("Zum Eingang"))
    result: Result | None = None


_WAYS: dict[str, _Ways] = {}


def leads_on(work: long_jobs.Work[Any], *, back: tuple[str, str]) -> Callable[[Result], Result]:
    """Marks the answer for a job that is done, mostly a redirect.

    `back` is a path below the back office's and a label marked with `N_`.
    """

    def register(result: Result) -> Result:
        _WAYS[work.kind] = _Ways(back, result)
        return result

    return register


@dataclass(frozen=True)
class Watched:
    """A job as templates/office/_long_jobs.html shows it."""

    job: LongJob
    title: str
    standing: long_jobs.Standing
    percent: int

    @property
    def url(self) -> str:
        return url_of(self.job)


def url_of(job: LongJob) -> str:
    return f"{OFFICE}/auftraege/{job.id}"


def open_jobs(ctx: Context, *works: long_jobs.Work[Any]) -> list[Watched]:
    kinds = {work.kind for work in works}
    return [_watched(ctx, job) for job in long_jobs.open_jobs(ctx) if job.kind in kinds]


def _watched(ctx: Context, job: LongJob) -> Watched:
    return Watched(job, long_jobs.work_of(job).title, long_jobs.standing(ctx, job), long_jobs.percent(job))


@pages.get("/auftraege/{job_id:int}")
@pages.get("/aufgaben/long_job/{job_id:int}")
def show(visit: Visit, job_id: int) -> Response:
    job = found(visit.ctx.db.get(LongJob, job_id))
    ways = _WAYS.get(job.kind, _Ways())
    if visit.by_htmx and job.state not in long_jobs.OPEN:
        return Response(headers={"HX-Refresh": "true"})
    if job.state == "done" and ways.result:
        return ways.result(visit, job)
    return visit.render(
        "office/long_job.html",
        watched=_watched(visit.ctx, job),
        way_back=ways.back,
        may_leave_out=long_jobs.may_leave_out(job),
        holds_up_bills=long_jobs.work_of(job).brings_data,
    )


@admin_pages.post("/auftraege/{job_id:int}/auslassen", page=show, once=True)
def leave_out(visit: Visit, job_id: int) -> Response:
    job = found(visit.ctx.db.get(LongJob, job_id))
    long_jobs.leave_out_failing_steps(visit.ctx, job)
    return visit.redirect(url_of(job))

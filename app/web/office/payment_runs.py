"""Debit and refund files for the bank."""

from sqlmodel import col, select
from starlette.responses import Response

from app.collection import booking_steps, refunds, rejects, run_jobs, runs
from app.contracts.queries import contract_by_id, contracts_by_id
from app.i18n import N_, _
from app.payments.models import Instruction, PaymentRun, RunKind
from app.platform.context import Context
from app.platform.models import LongJob
from app.platform.storage.database import exists, found
from app.platform.storage.paging import page_of
from app.web import lists
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office import long_job_pages
from app.web.office.money_lists import RUNS
from app.web.office.statements import carry_out

pages = Pages(Access.STAFF, OFFICE, billing="internal")
KINDS: tuple[RunKind, ...] = ("debit", "refund")
BACK = ("/zahllaeufe", N_("Lastschriften"))
CAUSES = ("technical", "AC04", "MD01", "AM04")


@pages.get("/aufgaben/run/0")
@pages.get("/aufgaben/refunds/0")
def from_inbox(visit: Visit) -> Response:
    return visit.redirect(f"{OFFICE}/zahllaeufe")


@pages.get("/zahllaeufe")
def show_all(visit: Visit) -> Response:
    ctx = visit.ctx
    return visit.render(
        "office/payment_runs.html",
        view=lists.view(visit, RUNS),
        earliest=runs.earliest_collection(ctx),
        jobs=_jobs(ctx),
        refunds_due=len(refunds.contracts_to_refund(ctx)),
    )


lists.add_routes(pages, "/zahllaeufe", RUNS, page=show_all)


@pages.post("/zahllaeufe", once=True)
def create(visit: Visit) -> Response:
    kind = visit.form.choice("kind", KINDS)
    visit.form.check()
    made = run_jobs.create(visit.ctx, kind)
    return visit.redirect(long_job_pages.url_of(made) if isinstance(made, LongJob) else _url(made.id))


def _jobs(ctx: Context) -> list[long_job_pages.Watched]:
    return long_job_pages.open_jobs(ctx, *run_jobs.CREATING.values(), run_jobs.VOIDING)


def _url(run_id: int) -> str:
    return f"{OFFICE}/aufgaben/unsent/{run_id}"


@long_job_pages.leads_on(run_jobs.CREATING["debit"], back=BACK)
@long_job_pages.leads_on(run_jobs.CREATING["refund"], back=BACK)
def created(visit: Visit, job: LongJob) -> Response:
    run_ids = job.result["runs"]
    if len(run_ids) == 1:
        return visit.redirect(_url(run_ids[0]))
    notice = _(
        "Die Posten sind auf {count} Dateien verteilt. Bitte reichen Sie jede bei der Bank ein.", count=len(run_ids)
    )
    return visit.redirect(f"{OFFICE}/zahllaeufe", notice)


@long_job_pages.leads_on(run_jobs.VOIDING, back=BACK)
def voided(visit: Visit, job: LongJob) -> Response:
    return visit.redirect(_url(job.arguments["run_id"]))


@pages.get("/aufgaben/unanswered/{run_id:int}")
def from_unanswered(visit: Visit, run_id: int) -> Response:
    return visit.redirect(f"{OFFICE}/aufgaben/unsent/{run_id}")


@pages.get("/aufgaben/unsent/{run_id:int}")
def show(visit: Visit, run_id: int) -> Response:
    ctx = visit.ctx
    run = found(ctx.db.get(PaymentRun, run_id))
    query = select(Instruction).where(Instruction.run_id == run.id)
    waiting = col(Instruction.state) == "pending"
    page = page_of(ctx.db, query.order_by(waiting.desc(), col(Instruction.id)), visit.page_number)
    return visit.render(
        "office/payment_run.html",
        run=run,
        page=page,
        contracts=contracts_by_id(ctx, (each.contract_id for each in page.rows)),
        waiting=exists(ctx.db, query.where(waiting)),
        unanswered=rejects.UNANSWERED.is_open(ctx, run.id),
        outdated=runs.is_outdated(ctx, run),
        jobs=[
            each
            for each in _jobs(ctx)
            if run.id in (each.job.arguments.get("run_id"), *each.job.result.get("runs", ()))
        ],
    )


@pages.post("/aufgaben/unsent/{run_id:int}", once=True)
def decide(visit: Visit, run_id: int) -> Response:
    run = found(visit.ctx.db.get(PaymentRun, run_id))
    outcome = visit.form.choice("outcome", ("sent", "void"))
    visit.form.check()
    if outcome == "sent":
        runs.mark_sent(visit.ctx, run)
    elif job := run_jobs.void(visit.ctx, run):
        return visit.redirect(long_job_pages.url_of(job))
    return visit.redirect(visit.path, _("Gespeichert."))


@pages.post("/aufgaben/unsent/{run_id:int}/abgelehnt", page=show, once=True)
def reject_run(visit: Visit, run_id: int) -> Response:
    run, reason = found(visit.ctx.db.get(PaymentRun, run_id)), visit.form.text("reason")
    visit.form.check()
    steps = booking_steps.of_rejected(rejects.named_by_hand(visit.ctx, run, None, code="", note=reason))
    return carry_out(
        visit, [*steps, booking_steps.End()], title=run.reference, then=f"{OFFICE}/aufgaben/unsent/{run.id}"
    )


@pages.get("/zahllaeufe/posten/{instruction_id:int}")
def show_item(visit: Visit, instruction_id: int) -> Response:
    ctx = visit.ctx
    instruction = found(ctx.db.get(Instruction, instruction_id))
    visit.form.preset(cause="technical")
    return visit.render(
        "office/instruction.html",
        instruction=instruction,
        run=ctx.db.get(PaymentRun, instruction.run_id),
        contract=contract_by_id(ctx, instruction.contract_id),
    )


@pages.post("/zahllaeufe/posten/{instruction_id:int}", once=True)
def reject_item(visit: Visit, instruction_id: int) -> Response:
    ctx, form = visit.ctx, visit.form
    instruction = found(ctx.db.get(Instruction, instruction_id))
    cause, reason = form.choice("cause", CAUSES), form.text("reason")
    form.check()
    run = found(ctx.db.get(PaymentRun, instruction.run_id))
    rejects.reject_by_hand(ctx, run, instruction, code="" if cause == "technical" else cause, note=reason)
    steps: list[booking_steps.Step] = [booking_steps.WaitingSums(), booking_steps.End()]
    return carry_out(visit, steps, title=run.reference, then=f"{OFFICE}/aufgaben/unsent/{run.id}")

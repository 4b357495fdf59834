"""Debit and refund files for the bank."""

from sqlmodel import col, select
from starlette.responses import Response

from app.collection import refunds, runs
from app.contracts.queries import contracts_by_id
from app.i18n import _
from app.payments.models import Instruction, PaymentRun, RunKind
from app.platform.database import found
from app.platform.paging import page_of
from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE, billing="internal")
KINDS: tuple[RunKind, ...] = ("debit", "refund")


@pages.get("/aufgaben/run/0")
@pages.get("/aufgaben/refunds/0")
def from_inbox(visit: Visit) -> Response:
    return visit.redirect(f"{OFFICE}/zahllaeufe")


@pages.get("/zahllaeufe")
def show_all(visit: Visit) -> Response:
    ctx = visit.ctx
    return visit.render(
        "office/payment_runs.html",
        page=page_of(ctx.db, select(PaymentRun).order_by(col(PaymentRun.id).desc()), visit.page_number),
        earliest=runs.earliest_collection(ctx),
        refunds_due=len(refunds.contracts_to_refund(ctx)),
    )


@pages.post("/zahllaeufe", once=True)
def create(visit: Visit) -> Response:
    kind = visit.form.choice("kind", KINDS)
    visit.form.check()
    return visit.redirect(f"{OFFICE}/aufgaben/unsent/{runs.create(visit.ctx, kind).id}")


@pages.get("/aufgaben/unsent/{run_id:int}")
def show(visit: Visit, run_id: int) -> Response:
    ctx = visit.ctx
    run = found(ctx.db.get(PaymentRun, run_id))
    query = select(Instruction).where(Instruction.run_id == run.id).order_by(col(Instruction.id))
    page = page_of(ctx.db, query, visit.page_number)
    return visit.render(
        "office/payment_run.html",
        run=run,
        page=page,
        contracts=contracts_by_id(ctx, (each.contract_id for each in page.rows)),
        outdated=runs.is_outdated(ctx, run),
    )


@pages.post("/aufgaben/unsent/{run_id:int}", once=True)
def decide(visit: Visit, run_id: int) -> Response:
    run = found(visit.ctx.db.get(PaymentRun, run_id))
    outcome = visit.form.choice("outcome", ("sent", "void"))
    visit.form.check()
    (runs.mark_sent if outcome == "sent" else runs.void)(visit.ctx, run)
    return visit.redirect(visit.path, _("Gespeichert."))

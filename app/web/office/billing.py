"""Previewing the billing run, and releasing and correcting bills."""

from datetime import timedelta

from sqlmodel import col, select
from starlette.responses import Response

from app.billing import draft_paper, holding, issuing, releasing, run_figures, run_items, schedule
from app.billing.drafting import RELEASABLE, draft
from app.billing.queries import bill_by_number
from app.collection import arrears
from app.contracts.models import Contract
from app.contracts.queries import contract_by_id, locked_contract
from app.i18n import _
from app.metering import reading_requests
from app.platform.post import documents
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.web.kit import fields
from app.web.kit.routing import Access, ContractPages, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE, billing="internal")
contract_pages = ContractPages(staff_only=True, billing="internal")

PREVIEW_AHEAD = timedelta(days=31)


@pages.get("/abrechnung/vorschau")
def preview_run(visit: Visit) -> Response:
    ctx = visit.ctx
    query = select(Contract).where(col(Contract.period_end) <= ctx.today + PREVIEW_AHEAD, schedule.supplied())
    page = page_of(ctx.db, query.order_by(col(Contract.period_end), col(Contract.id)), visit.page_number)
    rows = [
        (contract, draft(ctx, contract, due), reading_requests.request_for(ctx, contract, due.period.last))
        for contract in page.rows
        if (due := schedule.next_period(ctx, contract))
    ]
    return visit.render("office/billing_run.html", page=page, rows=rows)


@pages.get("/aufgaben/bill/{contract_id:int}")
def preview_bill(visit: Visit, contract_id: int) -> Response:
    ctx = visit.ctx
    contract = contract_by_id(ctx, contract_id)
    ripe, due = issuing.ripe_draft(ctx, contract), schedule.next_period(ctx, contract)
    if due is None:
        return visit.redirect(
            visit.contract_url(contract, "/rechnungen"), _("Für diesen Vertrag wartet keine Rechnung.")
        )
    shown, deadline = ripe or draft(ctx, contract, due), holding.deadline(contract, due)
    return visit.render(
        "office/bill_draft.html",
        contract=contract,
        draft=shown,
        ripe=ripe is not None,
        releasable=ripe is not None and ripe.hold in RELEASABLE,
        above_limit=holding.is_above_limit(ctx, shown.statement.result),
        limit=holding.limit_cents(ctx),
        deadline=deadline,
        urgent=deadline <= ctx.today + holding.URGENT_WITHIN,
        outlier=run_items.outlier(contract, shown),
        next_instalment=draft_paper.next_instalment_cents(ctx, contract, shown),
    )


@pages.get("/abrechnung/entwuerfe/{contract_id:int}")
def draft_pdf(visit: Visit, contract_id: int) -> Response:
    ctx = visit.ctx
    contract = contract_by_id(ctx, contract_id)
    content = draft_paper.render(ctx, contract, draft(ctx, contract, found(schedule.next_period(ctx, contract))))
    return visit.file(content, documents.PDF, f"{documents.file_stem(f'Entwurf {contract.number}')}.pdf")


@pages.post("/aufgaben/bill/{contract_id:int}", once=True)
def release(visit: Visit, contract_id: int) -> Response:
    ctx = visit.ctx
    contract = locked_contract(ctx, contract_id)
    held = run_items.held(ctx, contract)
    bill = issuing.release(ctx, contract, seen=visit.form["seen"] or (held.digest if held else None))
    releasing.keep_call(ctx)
    if run_figures.held_count(ctx):
        return visit.redirect(f"{OFFICE}/abrechnung/freigabe", _("Rechnung {number} ist erstellt.", number=bill.number))
    return visit.redirect(visit.contract_url(contract, f"/rechnungen/{bill.number}"), _("Die Rechnung ist erstellt."))


@contract_pages.get("/rechnungen/{bill_number}/berichtigen")
def ask_correction(visit: Visit, contract: Contract, bill_number: str) -> Response:
    return visit.render(
        "office/bill_correction.html",
        contract=contract,
        bill=bill_by_number(visit.ctx, contract, bill_number),
        unreleased=None,
    )


@contract_pages.post("/rechnungen/{bill_number}/berichtigen", once=True)
def correct(visit: Visit, contract: Contract, bill_number: str) -> Response:
    form = visit.form
    reason = form.long_text("reason")
    end_kwh = fields.reading(form, len(contract.yearly_kwh)) if form.ticked("has_reading") else None
    form.check()
    bill = bill_by_number(visit.ctx, contract, bill_number)
    try:
        with visit.ctx.db.begin_nested():
            issuing.correct(visit.ctx, contract, bill, reason=reason, end_kwh=end_kwh, seen=form["seen"])
    except holding.Unreleased as unreleased:
        return visit.render("office/bill_correction.html", contract=contract, bill=bill, unreleased=unreleased)
    arrears.review_order(visit.ctx, contract)
    return visit.redirect(visit.contract_url(contract, "/rechnungen"), _("Storno und neue Rechnung sind erstellt."))

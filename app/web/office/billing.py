"""Previewing the billing run, and releasing and correcting bills."""

from datetime import timedelta

from sqlmodel import col, select
from starlette.responses import Response

from app.billing import issuing, schedule
from app.billing.drafting import draft
from app.billing.queries import bill_by_number
from app.collection import arrears
from app.contracts.models import Contract
from app.contracts.queries import contract_by_id, locked_contract
from app.i18n import _
from app.metering import requests
from app.platform.database import found
from app.platform.paging import page_of
from app.web import fields
from app.web.routing import Access, ContractPages, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE, billing="internal")
contract_pages = ContractPages(staff_only=True, billing="internal")

PREVIEW_AHEAD = timedelta(days=31)


@pages.get("/abrechnung")
def preview_run(visit: Visit) -> Response:
    ctx = visit.ctx
    query = select(Contract).where(col(Contract.period_end) <= ctx.today + PREVIEW_AHEAD, schedule.supplied())
    page = page_of(ctx.db, query.order_by(col(Contract.period_end), col(Contract.id)), visit.page_number)
    rows = [
        (contract, draft(ctx, contract, due), requests.request_for(ctx, contract, due.period.last))
        for contract in page.rows
        if (due := schedule.next_period(ctx, contract))
    ]
    return visit.render("office/billing_run.html", page=page, rows=rows)


@pages.get("/aufgaben/bill/{contract_id:int}")
def preview_bill(visit: Visit, contract_id: int) -> Response:
    ctx = visit.ctx
    contract = contract_by_id(ctx, contract_id)
    ripe, due = issuing.ripe_draft(ctx, contract), found(schedule.next_period(ctx, contract))
    return visit.render(
        "office/bill_draft.html", contract=contract, draft=ripe or draft(ctx, contract, due), ripe=ripe is not None
    )


@pages.post("/aufgaben/bill/{contract_id:int}", once=True)
def release(visit: Visit, contract_id: int) -> Response:
    contract = locked_contract(visit.ctx, contract_id)
    bill = issuing.release(visit.ctx, contract)
    return visit.redirect(visit.contract_url(contract, f"/rechnungen/{bill.number}"), _("Die Rechnung ist erstellt."))


@contract_pages.get("/rechnungen/{bill_number}/berichtigen")
def ask_correction(visit: Visit, contract: Contract, bill_number: str) -> Response:
    return visit.render(
        "office/bill_correction.html", contract=contract, bill=bill_by_number(visit.ctx, contract, bill_number)
    )


@contract_pages.post("/rechnungen/{bill_number}/berichtigen", once=True)
def correct(visit: Visit, contract: Contract, bill_number: str) -> Response:
    form = visit.form
    reason = form.long_text("reason")
    end_kwh = fields.reading(form, len(contract.yearly_kwh)) if form.ticked("has_reading") else None
    form.check()
    issuing.correct(
        visit.ctx, contract, bill_by_number(visit.ctx, contract, bill_number), reason=reason, end_kwh=end_kwh
    )
    arrears.review_order(visit.ctx, contract)
    return visit.redirect(visit.contract_url(contract, "/rechnungen"), _("Storno und neue Rechnung sind erstellt."))

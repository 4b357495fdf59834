"""Booking by hand."""

from starlette.responses import Response

from app.collection import bookings, corrections
from app.contracts.models import Contract
from app.i18n import _
from app.payments import ledger
from app.platform.storage.database import found
from app.rules import typed
from app.web.kit import fields
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit
from app.web.shared import options

pages = ContractPages("/buchen", staff_only=True, billing="internal")

# A bill is undone by its correction, and an instalment by its bill.
REVERSIBLE = ("payment", "fee", "goodwill", "write_off")


@pages.get()
def ask(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(paid=visit.ctx.today, text="Überweisung")
    account = ledger.account_of(visit.ctx, contract)
    entries = [entry for entry in reversed(account.standing) if entry.kind in REVERSIBLE]
    # A write-off may have to be reversed years later.
    entries[10:] = [entry for entry in entries[10:] if entry.kind == "write_off"]
    claims = [item for item in account.open_items if corrections.may_write_off(visit.ctx, contract, item.entry)]
    return visit.render(
        "office/booking.html",
        contract=contract,
        entries=entries,
        lines={entry.id: bookings.line_of(visit.ctx, entry) for entry in entries},
        claim_options=options.claims(claims),
    )


@pages.post(once=True)
def record_payment(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    cents, paid, text = form.need("amount", typed.cents), fields.past_day(visit, "paid", contract), form.text("text")
    form.check()
    corrections.book_payment(visit.ctx, contract, cents, paid=paid, text=text)
    return visit.redirect(visit.contract_url(contract, "/kontoauszug"), _("Gebucht."))


@pages.post("/kulanz", page=ask, once=True)
def grant_goodwill(visit: Visit, contract: Contract) -> Response:
    cents, reason = visit.form.need("goodwill", typed.cents), visit.form.text("goodwill_reason")
    visit.form.check()
    corrections.grant_goodwill(visit.ctx, contract, cents, reason)
    return visit.redirect(visit.contract_url(contract, "/kontoauszug"), _("Gebucht."))


@pages.post("/ausbuchen", page=ask, once=True)
def write_off(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    claims = {str(item.entry.id): item.entry for item in ledger.account_of(visit.ctx, contract).open_items}
    claim, cents, reason = form.choice("claim", claims), form.maybe("part", typed.cents), form.text("claim_reason")
    form.check()
    corrections.write_off(visit.ctx, contract, claims[claim], cents, reason)
    return visit.redirect(visit.contract_url(contract, "/kontoauszug"), _("Gebucht."))


@pages.post("/{entry_id:int}", page=ask, once=True)
def reverse(visit: Visit, contract: Contract, entry_id: int) -> Response:
    entries = ledger.account_of(visit.ctx, contract).entries
    entry = found(next((each for each in entries if each.id == entry_id and each.kind in REVERSIBLE), None))
    corrections.reverse(visit.ctx, contract, entry)
    return visit.redirect(visit.contract_url(contract, "/kontoauszug"), _("Gebucht."))

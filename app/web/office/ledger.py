"""Booking by hand."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.i18n import N_, _
from app.payments import ledger
from app.platform import audit
from app.platform.database import found
from app.rules import typed
from app.web import fields
from app.web.routing import ContractPages
from app.web.visit import Visit

pages = ContractPages("/buchen", staff_only=True, billing="internal")

# A bill is undone by its correction, and an instalment by its bill.
REVERSIBLE = ("payment", "fee")


@pages.get()
def ask(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(paid=visit.ctx.today, text="Überweisung")
    entries = [entry for entry in ledger.account_of(visit.ctx, contract).standing if entry.kind in REVERSIBLE]
    return visit.render("office/booking.html", contract=contract, entries=entries[:-11:-1])


@pages.post(once=True)
def record_payment(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    cents, paid, text = form.need("amount", typed.cents), fields.past_day(visit, "paid", contract), form.text("text")
    form.check()
    ledger.record_payment(visit.ctx, contract, cents, paid=paid, text=text)
    return visit.redirect(visit.contract_url(contract, "/kontoauszug"), _("Gebucht."))


@pages.post("/{entry_id:int}", page=ask, once=True)
def reverse(visit: Visit, contract: Contract, entry_id: int) -> Response:
    entries = ledger.account_of(visit.ctx, contract).entries
    entry = found(next((each for each in entries if each.id == entry_id and each.kind in REVERSIBLE), None))
    ledger.reverse(visit.ctx, contract, entry)
    audit.record(visit.ctx, contract.about, "entry.reversed", N_("Buchung storniert"), entry.text)
    return visit.redirect(visit.contract_url(contract, "/kontoauszug"), _("Gebucht."))

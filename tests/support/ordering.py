"""Ordering through the pages, for tests that need a contract."""

from dataclasses import dataclass

from sqlmodel import select

from app.access import sessions
from app.billing.models import Bill
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.customers.queries import customer_by_email
from app.payments import ledger
from tests.support.shortcuts import walked_once
from tests.support.visitor import Visitor

IBAN = "DE89 3704 0044 0532 0130 00"
EMAIL = "erika@example.org"
STEPS = ("choice", "occasion", "point", "applicant", "paying", "consents")
PAGES = (STEPS[:3], STEPS[3:])


def usual_answers(site):
    supplier = site.supplier
    required = {"conditions": bool(supplier.ordering.conditions), "credit_check": supplier.ordering.credit_check}
    return {
        "choice": {
            "tariff": "natur" if "natur" in supplier.tariffs else next(iter(supplier.tariffs)),
            "postcode": next(iter(supplier.area.places)),
            "kwh": "3.000",
        },
        "occasion": {"reason": "switch", "previous_supplier": "Altstrom AG"},
        "point": {"street": "Lindenweg", "house_number": "12a", "meter_number": "1 EBZ01 0000 0024"},
        "applicant": {"first_name": "Erika", "last_name": "Müller", "email": EMAIL},
        "paying": {"method": "direct_debit", "iban": IBAN, "mandate_agreed": True},
        "consents": {"electronic_bills": True} | {kind: True for kind, needed in required.items() if needed},
    }


def fill_in(site, visitor, *, until=None, **changes):
    """Answer the steps, each with its `changes`. Stops at the step `until`, at an error, or on the last page.

    Several steps share a page; those before `until` stand typed in on it.
    """
    answers = usual_answers(site)
    if until == "choice":
        return visitor.get("/bestellen")
    tariff = site.supplier.tariffs.get(changes.get("choice", {}).get("tariff"))
    if tariff and (tariff.depends_on_meter or tariff.conditions.devices):
        # Its questions are on the page only once it is chosen.
        answers["choice"]["tariff"] = changes["choice"]["tariff"]
        asked = {"has_device": tariff.conditions.devices, "smart_meter": tariff.dynamic}
        answers["point"] |= {name: True for name, applies in asked.items() if applies}
    page = visitor.get("/bestellen/lieferstelle", **answers["choice"])
    for steps in PAGES:
        fields = {}
        for step in steps:
            if step == until:
                return page.type_in(fields)
            typed = answers[step] | changes.get(step, {})
            fields |= {name: value for name, value in typed.items() if value is not None}
        if "early_start" in fields and not page.options("early_start"):
            del fields["early_start"]
        page = page.submit("Weiter", **fields)
        if page.errors:
            return page
    if page.path == "/bestellen/code" and until != "code":
        page = page.submit("Weiter", code=site.mail("Code").code)
    return page


@dataclass
class Ordered:
    """A customer with a contract. `visitor` is signed in until the clock moves on; then call `again`."""

    site: object
    visitor: Visitor
    email: str
    number: str

    def page(self, path=""):
        return self.visitor.get(f"/konto/vertraege/{self.number}{path}")

    def office(self, path="", role="clerk"):
        return self.site.staff(role).get(f"/verwaltung/vertraege/{self.number}{path}")

    @property
    def contract(self):
        return self.site.rows(select(Contract).where(Contract.number == self.number))[0]

    def again(self):
        """Signed in without the pages, which tests of their own cover."""
        self.visitor = self.site.visitor()
        with self.site.portal.transaction() as ctx:
            token = sessions.start(ctx, customer_by_email(ctx, self.email))
        self.visitor.http.cookies.set("customer", token, "127.0.0.1")
        return self

    def read(self, day, *kwh):
        """On `day`, after its daily run, send what the meter shows, insisting if need be."""
        self.site.go_to(day)
        names = ["reading_total"] if len(kwh) == 1 else ["reading_ht", "reading_nt"]
        page = self.again().page("/zaehlerstand").submit("Zählerstand senden", **dict(zip(names, kwh, strict=True)))
        if "Stimmt das so?" in page.text:
            page.submit("Zählerstand senden", remark="Stimmt so")

    def pay_what_is_due(self):
        with self.site.portal.transaction() as ctx:
            contract = locked_contract(ctx, self.contract.id)
            items = ledger.account_of(ctx, contract).open_items
            if due := sum(item.cents for item in items if item.entry.due_date <= ctx.today):
                ledger.record_payment(ctx, contract, due, paid=ctx.today, text="Überweisung")

    @property
    def bills(self):
        return self.site.rows(select(Bill).where(Bill.contract_id == self.contract.id).order_by(Bill.id))


@walked_once
def order(site, visitor=None, **changes):
    visitor = visitor or site.visitor()
    page = fill_in(site, visitor, **changes).submit("zahlungspflichtig bestellen")
    assert page.path.startswith("/bestellen/danke/"), page.text
    return Ordered(site, visitor, changes.get("applicant", {}).get("email", EMAIL), page.path.rpartition("/")[2])


@walked_once
def conclude(site, visitor=None, **changes):
    """Order, and have staff accept where the supplier wants that."""
    ordered = order(site, visitor, **changes)
    if "Wir prüfen Ihre Bestellung" in ordered.page().text:
        contract = site.staff().get(f"/verwaltung/vertraege/{ordered.number}")
        assert not contract.click("Bestellung annehmen").submit("Bestellung annehmen").errors
    return ordered


@walked_once
def supplied(site, visitor=None, **changes):
    """Conclude, and move the clock to the first day of supply."""
    customer = conclude(site, visitor, **changes)
    site.go_to(customer.contract.supply_from)
    return customer.again()

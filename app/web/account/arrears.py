"""Help with paying: a plan, a disputed amount, and the account for refunds."""

from starlette.responses import Response

from app.collection import arrears, refunds
from app.collection.queries import dunning_of, plan_of
from app.contracts.models import Contract
from app.i18n import _
from app.rules import identifiers, typed
from app.service import service_requests
from app.web.kit import fields
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit
from app.web.shared import options

pages = ContractPages(billing="internal")


@pages.get("/zahlungshilfe")
def show(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    plan = plan_of(ctx, contract)
    visit.form.preset(months=plan and plan.months)
    return visit.render(
        "account/arrears.html",
        contract=contract,
        behind=arrears.arrears_of(ctx, contract),
        dunning=dunning_of(ctx, contract),
        plan=plan,
        rates=arrears.plan_rates(plan),
        month_options=options.plan_lengths(plan.cents) if plan else [],
    )


@pages.post("/zahlungshilfe/angebot", page=show, once=True)
def ask_for_plan(visit: Visit, contract: Contract) -> Response:
    arrears.offer_plan(visit.ctx, contract)
    return _back(visit, contract, _("Hier ist unser Angebot. Sie erhalten es auch als PDF."))


@pages.post("/zahlungshilfe/raten", page=show, once=True)
def accept_plan(visit: Visit, contract: Contract) -> Response:
    months = visit.form.choice("months", map(str, range(1, 25)))
    visit.form.check()
    arrears.accept_plan(visit.ctx, contract, int(months))
    return _back(visit, contract, _("Ihre Ratenzahlung ist vereinbart"))


@pages.post("/zahlungshilfe/einwand", page=show, once=True)
def dispute(visit: Visit, contract: Contract) -> Response:
    cents, text = visit.form.need("amount", typed.cents), visit.form.long_text("text")
    visit.form.check()
    service_requests.dispute_amount(visit.ctx, contract, cents, text=text)
    return _back(visit, contract, _("Wir prüfen Ihren Einwand. Bis dahin mahnen wir diesen Betrag nicht."))


@pages.get("/erstattung", fresh=True)
def ask_for_account(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(holder=contract.party.name)
    return visit.render("account/payout.html", contract=contract, payee=refunds.payee(visit.ctx, contract))


@pages.post("/erstattung", once=True, fresh=True)
def name_account(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    holder, account = form.text("holder", most=fields.HOLDER_LENGTH), form.need("iban", identifiers.bank_account)
    form.check()
    refunds.name_account(visit.ctx, contract, holder=holder, iban=account.iban)
    return visit.redirect(visit.contract_url(contract, "/kontoauszug"), _("Gespeichert."))


def _back(visit: Visit, contract: Contract, notice: str) -> Response:
    return visit.redirect(visit.contract_url(contract, "/zahlungshilfe"), notice)

"""How a contract is paid: giving, replacing and revoking its mandate."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.i18n import _
from app.payments import mandates
from app.payments.models import Mandate
from app.payments.queries import accounts_in_use, live_mandate, mandates_of
from app.platform.models import Document
from app.web import fields
from app.web.routing import ContractPages
from app.web.visit import Visit

pages = ContractPages("/zahlung")


@pages.get()
def show(visit: Visit, contract: Contract) -> Response:
    history = mandates_of(visit.ctx, contract)
    return visit.render(
        "account/payment.html",
        contract=contract,
        mandate=next((each for each in history if each.ended_at is None), None),
        earlier=[each for each in history if each.ended_at],
        document=visit.ctx.db.get(Document, history[0].document_id) if history and history[0].document_id else None,
    )


@pages.get("/mandat", fresh=True)
def ask(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(account="new")
    return visit.render(
        "account/mandate.html",
        contract=contract,
        mandate=live_mandate(visit.ctx, contract),
        in_use=_other_accounts(visit, contract),
        mandate_wording=mandates.wording(visit.ctx.supplier.company.name),
    )


@pages.post("/mandat", once=True, fresh=True)
def give(visit: Visit, contract: Contract) -> Response:
    details = fields.mandate(
        visit.form,
        own_name=contract.party.name,
        own_address=contract.customer.address,
        in_use=_other_accounts(visit, contract),
    )
    visit.form.check()
    mandate = mandates.give(visit.ctx, contract, details)
    notice = _("Danke. Das Mandat {reference} gilt ab sofort und kommt als PDF zu Ihnen.", reference=mandate.reference)
    return visit.redirect(visit.contract_url(contract, "/zahlung"), notice)


@pages.get("/widerrufen")
def ask_to_revoke(visit: Visit, contract: Contract) -> Response:
    mandate = live_mandate(visit.ctx, contract)
    if mandate is None:
        return visit.redirect(visit.contract_url(contract, "/zahlung"))
    return visit.render("account/mandate_revoke.html", contract=contract, mandate=mandate)


@pages.post("/widerrufen", once=True)
def revoke(visit: Visit, contract: Contract) -> Response:
    mandates.revoke(visit.ctx, contract)
    return visit.redirect(
        visit.contract_url(contract, "/zahlung"), _("Das Mandat ist widerrufen. Wir buchen nicht mehr ab.")
    )


def _other_accounts(visit: Visit, contract: Contract) -> list[Mandate]:
    return [each for each in accounts_in_use(visit.ctx, contract.customer_id) if each.contract_id != contract.id]

"""How a contract is paid: giving, replacing and revoking its mandate."""

from starlette.responses import Response

from app.collection import coming, holder_answers
from app.contracts.models import Contract
from app.i18n import _
from app.payments import mandate_history, mandate_requests, mandates
from app.payments.models import Mandate, MandateRequest
from app.payments.queries import accounts_in_use, live_mandate, pending_debits, waiting_mandate
from app.platform.models import Document
from app.rules import typed
from app.web.kit import fields
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit

pages = ContractPages("/zahlung")
staff_pages = ContractPages("/zahlung", staff_only=True)


@pages.get()
def show(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    mandate, request = live_mandate(ctx, contract), waiting_mandate(ctx, contract)
    return visit.render(
        "account/payment.html",
        contract=contract,
        mandate=mandate,
        document=_document(visit, mandate),
        request=request,
        sheet=_document(visit, request),
        on_paper=holder_answers.awaited_on_paper(ctx, contract) if visit.in_office else None,
        debits=coming.debits(ctx, contract),
        history=mandate_history.steps(ctx, contract),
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
        own_email=contract.customer.email,
        in_use=_other_accounts(visit, contract),
    )
    visit.form.check()
    mandate = mandates.give(visit.ctx, contract, details)
    notice = _("Danke. Das Mandat {reference} gilt ab sofort und kommt als PDF zu Ihnen.", reference=mandate.reference)
    if isinstance(mandate, MandateRequest):
        notice = _("Gespeichert. Es fehlt noch die Bestätigung von {holder}.", holder=mandate.holder)
        if details.holder_email and not mandate.holder_email:
            notice += " " + _("An diese Adresse können wir zurzeit keinen Link senden.")
    return visit.redirect(visit.contract_url(contract, "/zahlung"), notice)


@pages.post("/zuruecknehmen", once=True, page=show)
def take_back(visit: Visit, contract: Contract) -> Response:
    mandate_requests.close_waiting(visit.ctx, contract)
    return visit.redirect(visit.contract_url(contract, "/zahlung"))


@staff_pages.post("/unterschrift", once=True, page=show)
def record_paper(visit: Visit, contract: Contract) -> Response:
    signed = visit.form.need("signed", typed.day)
    visit.form.check()
    mandate = holder_answers.record_paper(visit.ctx, contract, visit.form["reference"], signed=signed)
    notice = _("Das Mandat {reference} gilt ab sofort.", reference=mandate.reference)
    return visit.redirect(visit.contract_url(contract, "/zahlung"), notice)


@pages.get("/widerrufen")
def ask_to_revoke(visit: Visit, contract: Contract) -> Response:
    mandate = live_mandate(visit.ctx, contract)
    if mandate is None:
        return visit.redirect(visit.contract_url(contract, "/zahlung"))
    at_bank = [each for each in pending_debits(visit.ctx, contract).values() if each.mandate_id == mandate.id]
    return visit.render("account/mandate_revoke.html", contract=contract, mandate=mandate, at_bank=at_bank)


@pages.post("/widerrufen", once=True)
def revoke(visit: Visit, contract: Contract) -> Response:
    mandates.revoke(visit.ctx, contract)
    return visit.redirect(
        visit.contract_url(contract, "/zahlung"), _("Das Mandat ist widerrufen. Wir buchen nicht mehr ab.")
    )


def _other_accounts(visit: Visit, contract: Contract) -> list[Mandate]:
    return [each for each in accounts_in_use(visit.ctx, contract.customer_id) if each.contract_id != contract.id]


def _document(visit: Visit, row: Mandate | MandateRequest | None) -> Document | None:
    return visit.ctx.db.get(Document, row.document_id) if row and row.document_id else None

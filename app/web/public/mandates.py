"""The pages of an account holder who is not the customer: confirming or declining a mandate, and revoking it."""

from starlette.responses import Response

from app.collection import advance_notices, holder_answers
from app.contracts.queries import contract_by_id, locked_contract
from app.i18n import _
from app.payments import holder_mail, mandate_requests, mandates
from app.payments.models import Mandate, MandateRequest
from app.payments.queries import live_mandate, pending_debits
from app.platform.context import GUEST
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit

pages = Pages(Access.OPEN, "/mandat")


@pages.get("/anfrage/{token}")
def ask(visit: Visit, token: str) -> Response:
    ctx = visit.ctx
    request = holder_mail.by_token(ctx, MandateRequest, token)
    contract = contract_by_id(ctx, request.contract_id)
    if mandate_requests.is_open(ctx, contract, request):
        return visit.render("public/mandate_request.html", contract=contract, request=request)
    mandate = live_mandate(ctx, contract)
    if mandate and mandate.reference == request.reference and ctx.today <= request.last_date:
        return visit.redirect(_own_page(visit, mandate))
    return visit.render("public/mandate_closed.html", state=request.state)


@pages.post("/anfrage/{token}", once=True)
def answer(visit: Visit, token: str) -> Response:
    ctx = visit.ctx
    request = holder_mail.by_token(ctx, MandateRequest, token)
    contract, ctx.actor = locked_contract(ctx, request.contract_id), GUEST
    ctx.db.refresh(request)
    chosen = visit.form.choice("answer", ("confirm", "decline"))
    visit.form.check()
    if chosen == "decline":
        mandate_requests.decline(ctx, contract, request)
        return visit.redirect(visit.path)
    mandate = holder_answers.confirm_by_link(ctx, contract, request)
    return visit.redirect(_own_page(visit, mandate), _("Danke. Das Mandat gilt ab sofort und kommt als PDF zu Ihnen."))


@pages.get("/konto/{token}")
def show(visit: Visit, token: str) -> Response:
    ctx = visit.ctx
    mandate = holder_mail.by_token(ctx, Mandate, token)
    contract = contract_by_id(ctx, mandate.contract_id)
    at_bank = [each for each in pending_debits(ctx, contract).values() if each.mandate_id == mandate.id]
    if mandate.ended_at:
        return visit.render("public/mandate_closed.html", state="ended", at_bank=at_bank)
    debits = [each for each in advance_notices.announced(ctx, mandate).values() if each.day >= ctx.today]
    return visit.render("public/mandate.html", contract=contract, mandate=mandate, debits=debits, at_bank=at_bank)


@pages.post("/konto/{token}", once=True)
def revoke(visit: Visit, token: str) -> Response:
    ctx = visit.ctx
    mandate = holder_mail.by_token(ctx, Mandate, token)
    contract, ctx.actor = locked_contract(ctx, mandate.contract_id), GUEST
    if live_mandate(ctx, contract) is mandate:
        mandates.revoke(ctx, contract)
    return visit.redirect(visit.path)


def _own_page(visit: Visit, mandate: Mandate) -> str:
    return f"/mandat/konto/{holder_mail.token(visit.ctx, mandate)}"

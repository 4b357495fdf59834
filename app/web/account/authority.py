"""Revoking the authority to cancel the old contract."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.i18n import _
from app.ordering import authority
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit

pages = ContractPages("/vollmacht")


@pages.get()
def ask(visit: Visit, contract: Contract) -> Response:
    return visit.render("account/authority.html", contract=contract, consent=authority.in_force(visit.ctx, contract))


@pages.post(once=True)
def revoke(visit: Visit, contract: Contract) -> Response:
    authority.revoke(visit.ctx, contract)
    done = _("Die Vollmacht ist widerrufen. Die Bestätigung finden Sie bei Ihren Dokumenten.")
    return visit.redirect(visit.contract_url(contract), done)

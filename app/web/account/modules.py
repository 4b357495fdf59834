"""Comparing the modules of § 14a EnWG on one's own use, and ordering or ending one."""

from starlette.responses import Response

from app.billing.connection import modules, savings
from app.contracts.models import Contract
from app.i18n import _
from app.platform.errors import Refused
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit
from app.web.shared import module_fields

pages = ContractPages("/netzentgelt")


@pages.get()
def compare(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    summary = savings.own_summary(ctx, contract)
    offered = savings.savings(ctx.supplier, summary) if contract.is_open(ctx.today) else []
    return visit.render(
        "account/modules.html",
        contract=contract,
        savings=offered,
        kwh=sum(summary.yearly_kwh),
        shift=savings.shift(ctx, contract, offered[0].fee) if offered else None,
        wish=modules.open_order(ctx, contract),
        latest=contract.modules[-1][1] if contract.modules else None,
    )


@pages.post(once=True)
def order(visit: Visit, contract: Contract) -> Response:
    module_fields.module(visit.form)
    chosen = module_fields.read(visit.form)
    visit.form.check()
    module, device = chosen or (None, None)
    modules.order(visit.ctx, contract, module, device)
    return visit.redirect(visit.path, _("Bestellt. Sobald der Netzbetreiber den Tag bestätigt, schreiben wir Ihnen."))


@pages.post("/beenden", page=compare, once=True)
def end(visit: Visit, contract: Contract) -> Response:
    modules.order(visit.ctx, contract, None)
    notice = _("Bestellt. Sobald der Netzbetreiber den Tag bestätigt, schreiben wir Ihnen.")
    return visit.redirect(visit.contract_url(contract, "/netzentgelt"), notice)


@pages.post("/zuruecknehmen", page=compare, once=True)
def take_back(visit: Visit, contract: Contract) -> Response:
    if (wish := modules.open_order(visit.ctx, contract)) is None:
        raise Refused(_("Darüber wurde schon entschieden."))
    modules.drop(visit.ctx, contract, wish)
    return visit.redirect(visit.contract_url(contract, "/netzentgelt"), _("Ihre Bestellung ist zurückgenommen."))

"""Recording what the grid operator says about a module of § 14a EnWG."""

from starlette.responses import Response

from app.billing.connection import modules
from app.billing.connection.models import ModuleOrder
from app.contracts.models import Contract
from app.contracts.queries import contract_by_id, locked_contract
from app.i18n import _
from app.metering.queries import current_meter
from app.platform.storage.database import found
from app.web.kit import fields
from app.web.kit.routing import Access, ContractPages, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.shared import module_fields

pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/module/{{order_id:int}}")
contract_pages = ContractPages("/netzentgelt/erfassen", staff_only=True)


@pages.get()
def show(visit: Visit, order_id: int) -> Response:
    wish = found(visit.ctx.db.get(ModuleOrder, order_id))
    visit.form.preset(module=wish.key, day=wish.wish_date)
    return _page(visit, contract_by_id(visit.ctx, wish.contract_id), wish)


@pages.post(once=True)
def confirm(visit: Visit, order_id: int) -> Response:
    module, day = module_fields.module(visit.form), fields.near_day(visit, "day")
    visit.form.check()
    modules.answer(visit.ctx, *_locked(visit, order_id), module, day)
    return visit.redirect(OFFICE, _("Entschieden. Die Nachricht an den Kunden ist unterwegs."))


@pages.post("/ablehnen", page=show, once=True)
def refuse(visit: Visit, order_id: int) -> Response:
    reason = visit.form.long_text("reason")
    visit.form.check()
    modules.refuse(visit.ctx, *_locked(visit, order_id), reason)
    return visit.redirect(OFFICE, _("Entschieden. Die Nachricht an den Kunden ist unterwegs."))


@contract_pages.get()
def ask(visit: Visit, contract: Contract) -> Response:
    return _page(visit, contract, None)


@contract_pages.post(once=True)
def record(visit: Visit, contract: Contract) -> Response:
    module, day = module_fields.module(visit.form), fields.near_day(visit, "day")
    visit.form.check()
    known = contract.modules
    modules.grant(visit.ctx, contract, module, day)
    notice = _("Das war schon so erfasst. Wir senden nichts.") if contract.modules == known else _("Gespeichert.")
    return visit.redirect(visit.contract_url(contract, "/netzentgelt"), notice)


def _locked(visit: Visit, order_id: int) -> tuple[Contract, ModuleOrder]:
    wish = found(visit.ctx.db.get(ModuleOrder, order_id))
    return locked_contract(visit.ctx, wish.contract_id), wish


def _page(visit: Visit, contract: Contract, wish: ModuleOrder | None) -> Response:
    return visit.render("office/module.html", contract=contract, wish=wish, meter=current_meter(visit.ctx, contract))

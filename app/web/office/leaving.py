"""Ending a contract from the back office: declarations that came by post, the supplier's notice, and moves."""

from starlette.responses import Response

from app.contracts import notice
from app.contracts.models import Contract
from app.i18n import _
from app.leaving import cancellation, declarations, moving, parts
from app.leaving.models import DeclarationKind, DeclarationText
from app.leaving.queries import move_of
from app.rules import typed
from app.web.kit import fields
from app.web.kit.routing import ContractPages
from app.web.kit.visit import OFFICE, Visit
from app.web.shared import withdrawal_form

pages = ContractPages(staff_only=True)

DECLARATION_KINDS: tuple[DeclarationKind, ...] = ("cancellation", "withdrawal")


@pages.get("/erklaerung")
def ask_declaration(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(declared="cancellation", notice_kind="ordinary", received=visit.ctx.today)
    return visit.render(
        "office/record_declaration.html", contract=contract, parts=parts.standing(contract, visit.ctx.today)
    )


@pages.post("/erklaerung", once=True)
def record_declaration(visit: Visit, contract: Contract) -> Response:
    kind, received = visit.form.choice("declared", DECLARATION_KINDS), fields.received(visit, contract)
    statement = DeclarationText(name=contract.party.name, contract=contract.number, email=contract.customer.email or "")
    sent = None
    if kind == "cancellation":
        statement = fields.notice(visit.form, statement)
        if statement.end_date:
            fields.near_day(visit, "end_date")
    else:
        statement = statement.model_copy(update={"part": withdrawal_form.part(visit.form)})
        sent = visit.form.maybe("sent", typed.day)
    visit.form.check()
    declaration = declarations.record(visit.ctx, kind, statement, contract, received, sent)
    if declaration.state == "open":
        return visit.redirect(f"{OFFICE}/aufgaben/declaration/{declaration.id}")
    return visit.redirect(visit.contract_url(contract), _("Ausgeführt. Die Bestätigung ist unterwegs."))


@pages.get("/kuendigung")
def ask_notice(visit: Visit, contract: Contract) -> Response:
    last_day = notice.suppliers_end(visit.ctx, contract, contract.recipient.arrival(visit.ctx.today))
    return visit.render("office/suppliers_notice.html", contract=contract, last_day=last_day)


@pages.post("/kuendigung", once=True)
def give_notice(visit: Visit, contract: Contract) -> Response:
    reason = visit.form.long_text("reason")
    visit.form.check()
    cancellation.give_notice(visit.ctx, contract, reason=reason, no_duty_to_supply=visit.form.ticked("no_duty"))
    return visit.redirect(visit.contract_url(contract), _("Die Kündigung ist unterwegs."))


@pages.get("/fortsetzung")
def ask_offer(visit: Visit, contract: Contract) -> Response:
    move = move_of(visit.ctx, contract)
    visit.form.preset(**fields.address_values(move.new_address if move else None))
    return visit.render("office/move_offer.html", contract=contract)


@pages.post("/fortsetzung", once=True)
def offer(visit: Visit, contract: Contract) -> Response:
    address = fields.address(visit.form)
    visit.form.check()
    moving.offer_to_continue(visit.ctx, contract, address)
    return visit.redirect(visit.contract_url(contract), _("Das Angebot ist unterwegs."))

"""Settling declarations that were late, unmatched or unconfirmed."""

from starlette.responses import Response

from app.contracts.queries import contract_by_id, contract_by_number
from app.i18n import _
from app.leaving import cancellation, declarations, floods, matching, parts
from app.leaving.models import Declaration
from app.platform.errors import Refused
from app.platform.models import Document
from app.platform.storage.database import found
from app.rules import typed
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.shared import withdrawal_form

pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/declaration/{{declaration_id:int}}")
flood_pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/flood/0")
FLOOD_PAGE = 200


@pages.get()
def show(visit: Visit, declaration_id: int) -> Response:
    declaration = found(visit.ctx.db.get(Declaration, declaration_id))
    contract = contract_by_id(visit.ctx, declaration.contract_id) if declaration.contract_id else None
    visit.form.preset(number=contract and contract.number)
    by_terms = ordinary = None
    if contract and declaration.kind == "cancellation":
        by_terms = cancellation.end_date(visit.ctx, declaration, contract)
        ordinary = cancellation.latest_end(visit.ctx, declaration, contract)
        visit.form.preset(last_day=by_terms or ordinary)
    day = declaration.declared_date
    visit.form.preset(part=declaration.part, sent=declaration.sent_date)
    others = floods.folded(declaration.fold).where(Declaration.id != declaration.id)
    return visit.render(
        "office/declaration.html",
        declaration=declaration,
        contract=contract,
        by_terms=by_terms,
        ordinary=ordinary,
        parts=parts.standing(contract, day) if contract else {},
        in_time=parts.in_time(contract, day) if contract else {},
        meant=parts.meant(declaration, contract) if contract else None,
        scan=visit.ctx.db.get(Document, declaration.file_id) if declaration.file_id else None,
        repeats=visit.ctx.db.exec(others.limit(FLOOD_PAGE)).all(),
    )


@pages.post("/ausfuehren", page=show, once=True)
def carry_out(visit: Visit, declaration_id: int) -> Response:
    ctx, number = visit.ctx, visit.form.text("number")
    last_day, sent = visit.form.maybe("last_day", typed.day), visit.form.maybe("sent", typed.day)
    visit.form.check()
    declaration, contract = found(ctx.db.get(Declaration, declaration_id)), contract_by_number(ctx, number)
    if contract is None:
        raise Refused(_("Diese Vertragskontonummer gibt es nicht."), "number")
    if contract.id != declaration.contract_id and declaration.state == "open":
        # Staff see whose contract it is before a mistyped number can end it.
        declarations.reassign(ctx, declaration, contract)
        matched = _("Zugeordnet. Bitte prüfen Sie den Vertrag und führen Sie die Erklärung dann aus.")
        return visit.redirect(f"{OFFICE}/aufgaben/declaration/{declaration_id}", matched)
    if sent and declaration.recorded_by_staff and declaration.kind == "withdrawal":
        declarations.note_posting(ctx, declaration, contract, sent)
    declarations.carry_out(ctx, declaration, contract, last_day, part=withdrawal_form.part(visit.form))
    return visit.redirect(OFFICE, _("Ausgeführt. Die Bestätigung ist unterwegs."))


@pages.post("/zurueckweisen", page=show, once=True)
def dismiss(visit: Visit, declaration_id: int) -> Response:
    reason = visit.form.long_text("reason")
    visit.form.check()
    declarations.dismiss(visit.ctx, found(visit.ctx.db.get(Declaration, declaration_id)), reason=reason)
    return visit.redirect(OFFICE, _("Zurückgewiesen. Die Begründung ist unterwegs."))


@pages.post("/verwerfen", page=show, once=True)
def discard_with_repeats(visit: Visit, declaration_id: int) -> Response:
    declarations.discard_fold(visit.ctx, found(visit.ctx.db.get(Declaration, declaration_id)), up_to_id=_up_to(visit))
    return visit.redirect(OFFICE, _("Erledigt."))


@flood_pages.get()
def show_flood(visit: Visit) -> Response:
    rows = visit.ctx.db.exec(floods.waiting().limit(FLOOD_PAGE)).all()
    named = {each.id for each in rows if matching.named_contract(visit.ctx, each.statement)}
    return visit.render("office/flood.html", rows=rows, named=named)


@flood_pages.post()
def discard(visit: Visit) -> Response:
    floods.discard(visit.ctx, up_to_id=_up_to(visit))
    return visit.redirect(visit.path, _("Erledigt."))


def _up_to(visit: Visit) -> int:
    """The newest declaration that staff had before them."""
    up_to = visit.form["up_to"]
    return int(up_to) if up_to.isdecimal() and len(up_to) < 10 else 0

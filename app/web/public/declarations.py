"""The receipt for a declaration, and its confirmation from the address on file."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.leaving import declarations, parts
from app.leaving.models import Declaration
from app.leaving.queries import declaration_by_token, declaration_to_confirm
from app.platform.context import Actor
from app.platform.post import documents
from app.platform.storage.database import found
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit
from app.web.shared import withdrawal_form

pages = Pages(Access.OPEN, "/erklaerung")


@pages.get("/{token}")
def receipt(visit: Visit, token: str) -> Response:
    declaration = declaration_by_token(visit.ctx, token)
    own = _own_contract(visit, declaration)
    asked = parts.to_ask(declaration, own) if own else {}
    return visit.render("public/declaration_receipt.html", declaration=declaration, own_contract=own, parts=asked)


@pages.post("/{token}/antwort", page=receipt)
def answer(visit: Visit, token: str) -> Response:
    declaration = declaration_by_token(visit.ctx, token)
    if parts.to_ask(declaration, found(_own_contract(visit, declaration))):
        declarations.confirm(visit.ctx, declaration, part=withdrawal_form.part(visit.form))
    return visit.redirect(f"/erklaerung/{token}")


@pages.post("/{token}/foto", page=receipt, max_bytes=withdrawal_form.WITH_SCAN, prepare=withdrawal_form.read_scan)
def send_file_again(visit: Visit, token: str) -> Response:
    declaration = declaration_by_token(visit.ctx, token)
    declarations.send_file_again(visit.ctx, declaration, visit.form.prepared["scan"], client=visit.client)
    return visit.redirect(f"/erklaerung/{token}")


@pages.get("/{token}/pdf")
def receipt_as_pdf(visit: Visit, token: str) -> Response:
    filename, content = declarations.receipt_as_pdf(visit.ctx, declaration_by_token(visit.ctx, token))
    return visit.file(content, documents.PDF, filename)


@pages.get("/bestaetigen/{token}")
def ask_to_confirm(visit: Visit, token: str) -> Response:
    declaration = declaration_to_confirm(visit.ctx, token)
    contract = contract_by_id(visit.ctx, declaration.contract_id)
    return visit.render(
        "public/declaration_confirm.html",
        declaration=declaration,
        contract=contract,
        parts=parts.to_ask(declaration, contract),
        meant=parts.meant(declaration, contract) if declaration.kind == "withdrawal" else None,
    )


@pages.post("/bestaetigen/{token}")
def confirm(visit: Visit, token: str) -> Response:
    visit.ctx.actor = Actor("customer")
    declaration = declaration_to_confirm(visit.ctx, token)
    is_asked = parts.to_ask(declaration, contract_by_id(visit.ctx, declaration.contract_id))
    declarations.confirm(visit.ctx, declaration, part=withdrawal_form.part(visit.form) if is_asked else "")
    return visit.redirect(visit.path)


def _own_contract(visit: Visit, declaration: Declaration) -> Contract | None:
    """Only the contract's own customer learns what became of the declaration."""
    customer = visit.signed_in_customer
    contract = contract_by_id(visit.ctx, declaration.contract_id) if customer and declaration.contract_id else None
    return contract if contract and customer and contract.customer_id == customer.id else None

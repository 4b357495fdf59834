"""The receipt for a declaration, and its confirmation from the address on file."""

from starlette.responses import Response

from app.contracts.queries import contract_by_id
from app.leaving import declarations
from app.leaving.queries import declaration_by_token, declaration_to_confirm
from app.platform import documents
from app.platform.context import Actor
from app.web.routing import Access, Pages
from app.web.visit import Visit

pages = Pages(Access.OPEN, "/erklaerung")


@pages.get("/{token}")
def receipt(visit: Visit, token: str) -> Response:
    declaration, customer = declaration_by_token(visit.ctx, token), visit.signed_in_customer
    contract = contract_by_id(visit.ctx, declaration.contract_id) if customer and declaration.contract_id else None
    # Only the contract's own customer learns what became of it.
    own = contract if contract and customer and contract.customer_id == customer.id else None
    return visit.render("public/declaration_receipt.html", declaration=declaration, own_contract=own)


@pages.get("/{token}/pdf")
def receipt_as_pdf(visit: Visit, token: str) -> Response:
    filename, content = declarations.receipt_as_pdf(visit.ctx, declaration_by_token(visit.ctx, token))
    return visit.file(content, documents.PDF, filename)


@pages.get("/bestaetigen/{token}")
def ask_to_confirm(visit: Visit, token: str) -> Response:
    declaration = declaration_to_confirm(visit.ctx, token)
    contract = contract_by_id(visit.ctx, declaration.contract_id)
    return visit.render("public/declaration_confirm.html", declaration=declaration, contract=contract)


@pages.post("/bestaetigen/{token}")
def confirm(visit: Visit, token: str) -> Response:
    visit.ctx.actor = Actor("customer")
    declarations.confirm(visit.ctx, declaration_to_confirm(visit.ctx, token))
    return visit.redirect(visit.path)

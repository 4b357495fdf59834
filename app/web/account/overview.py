"""The account's first page, a contract's page, and its documents."""

from starlette.responses import Response

from app.billing.queries import cycle_choices, cycle_on
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.contracts.summary import summary_of
from app.metering.queries import current_meter, readings_of
from app.ordering.queries import order_for
from app.payments.queries import live_mandate
from app.platform import audit, documents
from app.platform.errors import NotFound
from app.web.routing import Access, ContractPages, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.CUSTOMER, "/konto")
office_pages = Pages(Access.STAFF, OFFICE)
contract_pages = ContractPages()


@pages.get()
def account(visit: Visit) -> Response:
    contracts = contracts_of(visit.ctx, visit.customer.id)
    if len(contracts) == 1:
        return overview(visit, contracts[0])
    return visit.render("account/contracts.html", contracts=contracts)


@contract_pages.get()
def overview(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    agreement, choices = contract.agreement_on(ctx.today), cycle_choices(ctx, contract)
    readings = readings_of(ctx, contract)
    return visit.render(
        "account/contract.html",
        contract=contract,
        agreement=agreement,
        order=order_for(ctx, agreement) if agreement.state in ("ordered", "refused") else None,
        reading=readings[0] if readings else None,
        mandate=live_mandate(ctx, contract),
        cycle=cycle_on(choices, ctx.today),
        next_choice=next((choice for choice in choices if choice.start_date > ctx.today), None),
        documents=documents.of_contract(ctx, contract.id),
        trail=audit.trail(ctx, contract.about) if visit.in_office else [],
    )


@contract_pages.get("/vertrag")
def details(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    agreement = contract.agreement_on(ctx.today)
    return visit.render(
        "account/details.html",
        contract=contract,
        agreement=agreement,
        summary=summary_of(contract, agreement),
        meter=current_meter(ctx, contract),
        papers=documents.by_tokens(ctx, agreement.terms.documents),
    )


@pages.get("/dokumente/{token}")
@office_pages.get("/dokumente/{token}")
def download(visit: Visit, token: str) -> Response:
    document = documents.by_token(visit.ctx, token)
    if not (visit.in_office or document.kind == documents.LEGAL or document.customer_id == visit.customer.id):
        raise NotFound
    return visit.file(documents.content_of(visit.ctx, document), document.media_type, document.filename)

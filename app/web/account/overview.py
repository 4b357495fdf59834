"""The account's first page, a contract's page, and its documents."""

from typing import Any

from starlette.responses import Response

from app.billing.bonuses.standing import standings
from app.billing.queries import cycle_choices, cycle_on
from app.collection.transfers import open_transfers
from app.contracts import notice
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.contracts.summary import summary_of
from app.leaving.queries import move_of
from app.metering.queries import current_meter
from app.payments.queries import live_mandate
from app.payments.transfer import transfer_code
from app.platform.errors import NotFound
from app.platform.post import documents
from app.platform.storage.paging import page_of
from app.platform.storage.remembering import each_query_once
from app.service import notes
from app.web.account import price_charts
from app.web.account.home import home_of
from app.web.account.to_dos import Case, to_dos
from app.web.kit.routing import Access, ContractPages, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office import at_a_glance

pages = Pages(Access.CUSTOMER, "/konto")
office_pages = Pages(Access.STAFF, OFFICE)
contract_pages = ContractPages()
ledger_pages = ContractPages(billing="internal")

# Each costs several queries, and a landlord may have hundreds.
MOST_CONTRACTS_CHECKED = 20

# Where the navigation leads from a page that belongs to no contract.
AREAS = ("/zaehlerstand", "/kontoauszug", "/rechnungen", "/mehr")


@pages.get()
def account(visit: Visit) -> Response:
    ctx, area = visit.ctx, f"/{visit.query('bereich')}"
    contracts = contracts_of(ctx, visit.customer.id)
    if area in AREAS and len(contracts) == 1:
        return visit.redirect(visit.contract_url(contracts[0], area))
    if area in AREAS and contracts:
        return visit.render("account/contracts.html", contracts=contracts, page=area)
    if len(contracts) == 1 and not visit.query("alle"):
        return overview(visit, contracts[0])
    with each_query_once(ctx.db):
        waiting = {each.id: to_dos(Case(ctx, each)) for each in contracts[:MOST_CONTRACTS_CHECKED]}
    return visit.render("account/contracts.html", contracts=contracts, to_dos=waiting)


@contract_pages.get()
def overview(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    with each_query_once(ctx.db):
        home, settings = home_of(ctx, contract), _settings(visit, contract)
        for_staff = at_a_glance.facts(visit, contract, home) if visit.in_office else {}
    return visit.render(
        "office/contract.html" if visit.in_office else "account/contract.html",
        contract=contract,
        agreement=contract.agreement_on(ctx.today),
        home=home,
        bonuses=standings(ctx, contract),
        charts=price_charts,
        move=move_of(ctx, contract) if contract.end_date else None,
        documents=documents.recent(ctx.db, contract.id).all(),
        **settings,
        **for_staff,
    )


@contract_pages.get("/mehr")
def more(visit: Visit, contract: Contract) -> Response:
    return visit.render("account/more.html", contract=contract, **_settings(visit, contract))


@ledger_pages.get("/ueberweisen")
def transfer(visit: Visit, contract: Contract) -> Response:
    transfers = open_transfers(visit.ctx, contract)
    qr = transfer_code(visit.ctx, contract, transfers[0].cents) if transfers else None
    return visit.render("account/transfer.html", contract=contract, transfers=transfers, qr=qr)


def _settings(visit: Visit, contract: Contract) -> dict[str, Any]:
    ctx, choices = visit.ctx, cycle_choices(visit.ctx, contract)
    return {
        "mandate": live_mandate(ctx, contract),
        "cycle": cycle_on(choices, ctx.today),
        "next_choice": next((choice for choice in choices if choice.start_date > ctx.today), None),
    }


@contract_pages.get("/vertrag")
def details(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    agreement = contract.agreement_on(ctx.today)
    return visit.render(
        "account/details.html",
        contract=contract,
        agreement=agreement,
        summary=summary_of(contract, agreement, priced_on=ctx.today),
        meter=current_meter(ctx, contract),
        papers=documents.by_tokens(ctx, agreement.terms.on(ctx.today).documents),
        bonuses=standings(ctx, contract),
        earliest_end=notice.ordinary_end(ctx, contract, ctx.today) if contract.state == "concluded" else None,
    )


@contract_pages.get("/dokumente")
def all_documents(visit: Visit, contract: Contract) -> Response:
    page = page_of(visit.ctx.db, documents.listed(contract.id), visit.page_number)
    return visit.render("account/documents.html", contract=contract, page=page)


@pages.get("/dokumente/{token}")
@office_pages.get("/dokumente/{token}")
def download(visit: Visit, token: str) -> Response:
    document = documents.by_token(visit.ctx, token)
    if not (visit.in_office or document.kind == documents.LEGAL or document.customer_id == visit.customer.id):
        raise NotFound
    if not visit.in_office and notes.is_scan(visit.ctx, document):
        raise NotFound
    content = documents.content_of(visit.ctx, document)
    is_file = document.kind == documents.UPLOAD or document.media_type != documents.PDF
    return visit.file(content, document.media_type, document.filename, download=is_file)

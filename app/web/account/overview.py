"""The account's first page, a contract's page, and its documents."""

from typing import Any

from starlette.responses import Response

from app.billing.queries import cycle_choices, cycle_on
from app.contracts import notice
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.contracts.summary import summary_of
from app.leaving import moving
from app.leaving.queries import move_of
from app.metering.queries import current_meter, last_reading
from app.ordering.queries import order_for
from app.payments.queries import live_mandate
from app.platform import audit, documents, tasks
from app.platform.errors import NotFound
from app.platform.models import Task
from app.platform.paging import page_of, slice_of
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
    return visit.render(
        "account/contract.html",
        contract=contract,
        agreement=agreement,
        order=order_for(ctx, agreement) if agreement.state in ("ordered", "refused") else None,
        move=move_of(ctx, contract) if contract.end_date else None,
        reading=last_reading(ctx, contract),
        mandate=live_mandate(ctx, contract),
        cycle=cycle_on(choices, ctx.today),
        next_choice=next((choice for choice in choices if choice.start_date > ctx.today), None),
        documents=documents.recent(ctx.db, contract.id).all(),
        **(_for_staff(visit, contract) if visit.in_office else {}),
    )


def _for_staff(visit: Visit, contract: Contract) -> dict[str, Any]:
    ctx, move = visit.ctx, move_of(visit.ctx, contract)
    return {
        "timeline": slice_of(audit.timeline(ctx, contract.about), visit.page_number),
        "tasks": ctx.db.exec(tasks.open_tasks().where(Task.contract_id == contract.id)).all(),
        "may_offer": move is not None and moving.may_offer(ctx, contract, move),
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
        papers=documents.by_tokens(ctx, agreement.terms.documents),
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
    content = documents.content_of(visit.ctx, document)
    return visit.file(content, document.media_type, document.filename, download=document.kind == documents.UPLOAD)

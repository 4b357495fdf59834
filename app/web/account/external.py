"""Bills and the balance, as the supplier's own billing system sent them."""

from starlette.responses import Response

from app.billing import instalments
from app.contracts.models import Contract
from app.exchange import external
from app.exchange.models import ExternalAccount
from app.payments.queries import live_mandate
from app.payments.transfer import transfer_code
from app.platform.storage.paging import page_of
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit

pages = ContractPages(billing="external")


@pages.get("/rechnungen")
def bills(visit: Visit, contract: Contract) -> Response:
    page = page_of(visit.ctx.db, external.bills_of(contract), visit.page_number)
    return visit.render("account/external_bills.html", contract=contract, page=page)


@pages.get("/kontoauszug")
def statement(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    mandate = live_mandate(ctx, contract)
    return visit.render(
        "account/external_ledger.html",
        contract=contract,
        sent=ctx.db.get(ExternalAccount, contract.id),
        coming=instalments.coming_year(ctx, contract)[:1],
        mandate=mandate,
        qr=transfer_code(ctx, contract, contract.balance_cents) if contract.balance_cents > 0 and not mandate else None,
    )

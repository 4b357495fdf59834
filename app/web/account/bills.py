"""Bills and the account statement."""

from starlette.responses import Response

from app.billing import information, instalments
from app.billing.metered import download
from app.billing.printing import comparisons
from app.billing.queries import bill_by_number, bills_of
from app.collection.queries import claims_to_be_debited
from app.collection.transfers import open_transfers
from app.contracts.models import Contract
from app.formats import csv_out
from app.i18n import _
from app.payments import payouts
from app.payments.ledger import account_of
from app.payments.queries import live_mandate
from app.payments.transfer import transfer_code
from app.platform.post import documents
from app.platform.storage.paging import page_of, slice_of
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit

pages = ContractPages(billing="internal")


@pages.get("/rechnungen")
def bills(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(quarterly="yes" if contract.information_months == 3 else None)
    return visit.render(
        "account/bills.html", contract=contract, page=page_of(visit.ctx.db, bills_of(contract), visit.page_number)
    )


@pages.post("/rechnungen")
def set_information(visit: Visit, contract: Contract) -> Response:
    contract.information_months, before = 3 if visit.form.ticked("quarterly") else 6, contract.information_date
    information.restart(visit.ctx, contract)
    contract.information_date = min(filter(None, (before, contract.information_date)))
    return visit.redirect(visit.path, _("Gespeichert."))


@pages.get("/rechnungen/{bill_number}")
def bill(visit: Visit, contract: Contract, bill_number: str) -> Response:
    ctx = visit.ctx
    shown = bill_by_number(ctx, contract, bill_number)
    papers = documents.by_tokens(ctx, shown.document_tokens)
    return visit.render("account/bill.html", contract=contract, bill=shown, papers=papers, **comparisons(ctx, shown))


@pages.get("/rechnungen/{bill_number}/viertelstunden.csv")
def quarter_hours(visit: Visit, contract: Contract, bill_number: str) -> Response:
    shown = bill_by_number(visit.ctx, contract, bill_number)
    return visit.file(download.content(visit.ctx, shown), csv_out.MEDIA_TYPE, download.filename(shown), download=True)


@pages.get("/kontoauszug")
def statement(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    account, mandate = account_of(ctx, contract), live_mandate(ctx, contract)
    coming = instalments.coming_year(ctx, contract)[:1]
    promised = payouts.promised_cents(ctx, contract)
    on_its_way = claims_to_be_debited(ctx, contract, account)
    to_transfer = sum(each.cents for each in open_transfers(ctx, contract))
    if coming and not (to_transfer or mandate):
        to_transfer = max(coming[0].cents - account.credit + promised, 0)
    return visit.render(
        "account/ledger.html",
        contract=contract,
        account=account,
        page=slice_of(account.entries[::-1], visit.page_number),
        coming=coming,
        promised=promised,
        mandate=mandate,
        to_transfer=to_transfer,
        on_its_way=on_its_way,
        qr=transfer_code(ctx, contract, to_transfer) if to_transfer else None,
    )

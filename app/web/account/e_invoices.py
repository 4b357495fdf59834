"""What a business wants named on its e-invoices."""

from starlette.responses import Response

from app.billing.e_invoices import details
from app.contracts import invoicing
from app.contracts.models import Contract
from app.i18n import _
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit

pages = ContractPages("/e-rechnung", billing="internal")


@pages.get()
def show(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(**(contract.invoicing or invoicing.Invoicing()).model_dump())
    return visit.render("account/e_invoice.html", contract=contract, longest=invoicing.REFERENCE_LENGTH)


@pages.post()
def save(visit: Visit, contract: Contract) -> Response:
    values = {name: visit.form.maybe(name, read) for name, read in invoicing.READERS.items()}
    visit.form.check()
    details.change(visit.ctx, contract, invoicing.given(**values))
    return visit.redirect(visit.path, _("Gespeichert. Die Angaben gelten ab der nächsten Rechnung."))

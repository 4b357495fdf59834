"""What is on file about a customer: seeing it, changing it, taking it away."""

from starlette.responses import Response

from app.access import ownership
from app.access.invitations import EmailChange
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.customers import consents, details
from app.customers.models import Customer
from app.customers.parties import Address
from app.i18n import LANGUAGES, _
from app.ordering import authority
from app.rules import typed
from app.service import export, identity
from app.web.kit import fields
from app.web.kit.routing import ContractPages, CustomerPages
from app.web.kit.visit import Visit

pages = CustomerPages()
contract_pages = ContractPages()


def _address(visit: Visit) -> Address:
    return fields.address(visit.form, abroad=True, addressee=True, places=visit.ctx.supplier.area.places)


def _saved(visit: Visit, customer: Customer) -> Response:
    return visit.redirect(visit.customer_url(customer), _("Gespeichert."))


@pages.get()
def show(visit: Visit, customer: Customer) -> Response:
    ctx = visit.ctx
    change = ctx.db.get(EmailChange, customer.id)
    return visit.render(
        "account/my_data.html",
        customer=customer,
        contracts=contracts_of(ctx, customer.id),
        new_email=change.email if change and change.expires_at > ctx.now else None,
        advertising=consents.advertising_in_force(ctx, customer.id),
        languages=LANGUAGES,
    )


@pages.get("/name")
def ask_name(visit: Visit, customer: Customer) -> Response:
    visit.form.preset(**dict(customer.party))
    return visit.render("account/name.html", customer=customer)


@pages.post("/name")
def change_name(visit: Visit, customer: Customer) -> Response:
    party = fields.party(visit.form, today=visit.ctx.today)
    visit.form.check()
    identity.change_name(visit.ctx, customer, party, same_person=visit.in_office and visit.form.ticked("same_person"))
    return _saved(visit, customer)


@pages.get("/anschrift")
def ask_address(visit: Visit, customer: Customer) -> Response:
    visit.form.preset(**fields.address_values(customer.address))
    return visit.render("account/address.html", customer=customer)


@pages.post("/anschrift")
def change_address(visit: Visit, customer: Customer) -> Response:
    address = _address(visit)
    visit.form.check()
    ownership.change_postal_address(visit.ctx, customer, address)
    return _saved(visit, customer)


@contract_pages.get("/rechnungsanschrift")
def ask_billing_address(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(other=contract.billing_address and "yes", **fields.address_values(contract.billing_address))
    return visit.render("account/billing_address.html", contract=contract)


@contract_pages.post("/rechnungsanschrift")
def change_billing_address(visit: Visit, contract: Contract) -> Response:
    address = _address(visit) if visit.form.ticked("other") else None
    visit.form.check()
    identity.change_billing_address(visit.ctx, contract, address)
    return _saved(visit, contract.customer)


@pages.get("/kontakt")
def ask_preferences(visit: Visit, customer: Customer) -> Response:
    visit.form.preset(
        phone=customer.phone, language=customer.language, bills="paper" if customer.paper_bills else "electronic"
    )
    return visit.render("account/preferences.html", customer=customer, languages=LANGUAGES)


@pages.post("/kontakt")
def change_preferences(visit: Visit, customer: Customer) -> Response:
    form = visit.form
    phone, language = form.maybe("phone", typed.phone) or "", form.choice("language", LANGUAGES)
    bills = form.choice("bills", ("paper", "electronic"))
    form.check()
    details.change_preferences(visit.ctx, customer, phone=phone, language=language, paper_bills=bills == "paper")
    if not visit.in_office:
        visit.set_cookie("language", language)
    return _saved(visit, customer)


@pages.get("/email", fresh=True)
def ask_email(visit: Visit, customer: Customer) -> Response:
    return visit.render("account/email.html", customer=customer)


@pages.post("/email", fresh=True, once=True)
def change_email(visit: Visit, customer: Customer) -> Response:
    email = visit.form.email()
    visit.form.check()
    identity.ask_for_email(visit.ctx, customer, email)
    return visit.redirect(
        visit.customer_url(customer), _("Ein Link zur Bestätigung ist an {email} unterwegs.", email=email)
    )


def _advertising_asked(visit: Visit, customer: Customer) -> list[str]:
    """What is offered, and whatever was given when more was."""
    offered = consents.advertising_kinds(visit.ctx.supplier)
    return list(dict.fromkeys([*offered, *consents.advertising_in_force(visit.ctx, customer.id)]))


@pages.get("/einwilligungen")
def ask_consents(visit: Visit, customer: Customer) -> Response:
    ctx = visit.ctx
    visit.form.preset(**dict.fromkeys(consents.advertising_in_force(ctx, customer.id), "yes"))
    wordings = {kind: consents.wording(ctx.supplier, kind) for kind in _advertising_asked(visit, customer)}
    return visit.render(
        "account/consents.html",
        customer=customer,
        wordings=wordings,
        history=consents.history(ctx, customer.id),
        authorised=[contract for contract in contracts_of(ctx, customer.id) if authority.in_force(ctx, contract)],
    )


@pages.post("/einwilligungen")
def change_consents(visit: Visit, customer: Customer) -> Response:
    consents.set_advertising(visit.ctx, customer, set(filter(visit.form.ticked, _advertising_asked(visit, customer))))
    return visit.redirect(visit.customer_url(customer, "/einwilligungen"), _("Gespeichert."))


@pages.get("/auskunft", fresh=True)
def download(visit: Visit, customer: Customer) -> Response:
    return visit.file(
        export.everything(visit.ctx, customer), "application/zip", f"Daten-{customer.number}.zip", download=True
    )


@pages.get("/schliessen", fresh=True)
def ask_to_close(visit: Visit, customer: Customer) -> Response:
    return visit.render(
        "account/close.html", customer=customer, obstacle=identity.closing_obstacle(visit.ctx, customer)
    )


@pages.post("/schliessen", fresh=True)
def close(visit: Visit, customer: Customer) -> Response:
    identity.close_account(visit.ctx, customer)
    return visit.redirect(visit.customer_url(customer) if visit.in_office else "/", _("Das Konto ist geschlossen."))

"""The withdrawal function of § 356a BGB and the cancellation page of § 312k BGB."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.i18n import _
from app.leaving import declarations, paper_forms, parts
from app.leaving.models import DeclarationKind, DeclarationText
from app.platform.clock import local_date
from app.platform.post import documents
from app.platform.rendering import formatting
from app.web.kit import fields
from app.web.kit.forms import Form
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit
from app.web.shared import options, withdrawal_form

pages = Pages(Access.OPEN)


@pages.get("/widerruf")
def withdrawal(visit: Visit) -> Response:
    return _ask_withdrawal(visit, "public/withdrawal.html")


@pages.post("/widerruf", once=True, tokenless=True)
def withdraw(visit: Visit) -> Response:
    return _receive(visit, "withdrawal", _with_details(visit.form, _who(visit)))


@pages.get("/widerruf/pdf")
def form_to_print(visit: Visit) -> Response:
    _prefill(visit)
    return print_form(visit)


@pages.post("/widerruf/pdf", page=withdrawal, tokenless=True, reads_only=True)
def print_form(visit: Visit) -> Response:
    """With whatever is typed so far. It is a POST, so that no name ends up in an address."""
    form = visit.form
    name, contract = (form.text(each, optional=True, most=200) for each in ("name", "contract"))
    statement = _with_details(form, DeclarationText(name=name, contract=contract, email=""))
    form.check()
    return visit.file(paper_forms.printed(visit.ctx, statement), documents.PDF, f"{paper_forms.TITLE}.pdf")


@pages.get("/widerruf/foto")
def withdrawal_by_photo(visit: Visit) -> Response:
    return _ask_withdrawal(visit, "public/withdrawal_photo.html")


@pages.post(
    "/widerruf/foto", once=True, tokenless=True, max_bytes=withdrawal_form.WITH_SCAN, prepare=withdrawal_form.read_scan
)
def withdraw_by_photo(visit: Visit) -> Response:
    form = visit.form
    name, contract = form.text("name", most=200), form.text("contract", optional=True, most=200)
    statement = _with_details(form, DeclarationText(name=name, contract=contract, email=form.email()))
    return _receive(visit, "withdrawal", statement, form.prepared["scan"])


@pages.get("/kuendigen")
def cancellation(visit: Visit) -> Response:
    visit.form.preset(notice_kind=visit.query("art") or "ordinary")
    contracts = _prefill(visit)
    return visit.render(
        "public/cancellation.html", contracts=contracts, contract_options=options.contracts(contracts, visit.ctx.today)
    )


@pages.post("/kuendigen", once=True, tokenless=True)
def cancel(visit: Visit) -> Response:
    return _receive(visit, "cancellation", fields.notice(visit.form, _who(visit)))


def _ask_withdrawal(visit: Visit, template: str) -> Response:
    """A stranger gets the same question about the part whatever is on file; a customer only where it arises."""
    contracts = _prefill(visit)
    either = [each for contract in contracts if len(each := parts.in_time(contract, visit.ctx.today)) > 1]
    named = either[0] if either and len(contracts) == 1 else {}
    return visit.render(
        template,
        contracts=contracts,
        contract_options=options.contracts(contracts, visit.ctx.today),
        must_choose=bool(either),
        parts=named,
    )


def _who(visit: Visit) -> DeclarationText:
    form = visit.form
    for name, message in (
        ("name", _("Bitte nennen Sie Ihren Namen.")),
        ("contract", _("Bitte nennen Sie den Vertrag: mit Nummer, Lieferstelle oder Zählernummer.")),
    ):
        if not form[name].strip():
            form.fail(name, message)
    return DeclarationText(
        name=form.text("name", most=200), contract=form.text("contract", most=200), email=form.email()
    )


def _with_details(form: Form, statement: DeclarationText) -> DeclarationText:
    return statement.model_copy(
        update={
            "address": form.text("address", optional=True, most=200),
            "ordered_on": form.text("ordered_on", optional=True),
            "part": withdrawal_form.part(form),
        }
    )


def _receive(
    visit: Visit, kind: DeclarationKind, statement: DeclarationText, scan: paper_forms.Scan | None = None
) -> Response:
    visit.form.check()
    declaration = declarations.receive(
        visit.ctx, kind, statement, sender=visit.signed_in_customer, client=visit.client, scan=scan
    )
    return visit.redirect(f"/erklaerung/{declaration.token}")


def _prefill(visit: Visit) -> list[Contract]:
    """The signed-in customer's open contracts. One is filled in only where it is clear which is meant."""
    ctx, customer = visit.ctx, visit.signed_in_customer
    if customer is None:
        return []
    contracts = [each for each in contracts_of(ctx, customer.id) if each.is_open(ctx.today)]
    meant = next((each for each in contracts if len(contracts) == 1 or each.number == visit.query("vertrag")), None)
    visit.form.preset(name=(meant or customer).party.name, email=customer.email, address=customer.address)
    if meant:
        possible = list(parts.in_time(meant, ctx.today).values()) or meant.agreements[-1:]
        ordered_on = (possible[0].paper_date or local_date(possible[0].ordered_at)) if len(possible) == 1 else None
        # The receipt repeats this field word for word, so it is filled in as the customer reads dates.
        visit.form.preset(contract=meant.number, ordered_on=ordered_on and formatting.shown_day(ordered_on))
    return contracts

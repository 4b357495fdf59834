"""Typing in an order that came on paper. It is read by the readers of the online order."""

from datetime import date

from sqlmodel import col, select
from starlette.responses import Response

from app.collection.holder_answers import OLDEST_SIGNATURE
from app.contracts import eligibility
from app.contracts.models import Contract
from app.customers import consents
from app.customers.parties import Address
from app.i18n import _
from app.metering.photos import NEW_PHOTO
from app.ordering import conditions, paper
from app.ordering.application import Application, Paper, SupplyPoint
from app.ordering.signed_terms import QUESTION
from app.payments.queries import waiting_mandate
from app.platform import checkpoints
from app.platform.context import NOBODY
from app.platform.models import Document
from app.platform.post import documents
from app.platform.post.uploads import Upload, keep_attachments
from app.rules import typed
from app.service import activation, notes
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.notes import WITH_SCANS
from app.web.public.order.steps import STEPS, Answers, Basket

pages = Pages(Access.STAFF, f"{OFFICE}/papierbestellung")


@pages.get()
def show(visit: Visit) -> Response:
    ctx, form = visit.ctx, visit.form
    form.preset(
        kind="person", salutation="none", use="household", cycle="yearly", meter_kind="modern", received=ctx.today
    )
    if form.files.get("files"):
        _hold_scans(visit)
    tariffs = {
        key: tariff
        for key, tariff in conditions.open_tariffs(ctx.supplier, ctx.today).items()
        if (tariff.conditions.offered_until or ctx.today) >= ctx.today - OLDEST_SIGNATURE
    }
    return visit.render(
        "office/paper_order.html",
        tariffs=tariffs,
        audience=eligibility.audience,
        held=_held_scans(visit),
        advertising=consents.advertising_kinds(ctx.supplier),
        wording=lambda kind: consents.wording(ctx.supplier, kind),
    )


@pages.post(once=True, max_bytes=WITH_SCANS)
def enter(visit: Visit) -> Response:
    ctx = visit.ctx
    application, form_on_paper = _read(visit)
    contract = paper.enter(ctx, application, form_on_paper)
    held = [Upload(each.filename, documents.content_of(ctx, each)) for each in _held_scans(visit)]
    if scans := visit.form.uploads("files") or ([] if visit.form.ticked("without_scan") else held):
        notes.add(ctx, contract, "paper_order", "", scans)
    said = [
        _("Erfasst. Die Bestätigung ist unterwegs.")
        if contract.state == "concluded"
        else _("Erfasst. Die Bestellung wartet auf die Annahme."),
        _about_email(visit, contract, application.applicant.email, is_new=not form_on_paper.customer),
        _("Es fehlt noch die Unterschrift des Kontoinhabers.") if waiting_mandate(ctx, contract) else "",
    ]
    return visit.redirect(visit.contract_url(contract), " ".join(filter(None, said)))


def _read(visit: Visit) -> tuple[Application, Paper]:
    """All errors show at once, so a part that is wrong has a stand-in for the parts that build on it."""
    ctx, form = visit.ctx, visit.form
    answers = Answers(visit)
    answers.basket = Basket(next(iter(ctx.supplier.tariffs)), (1,))
    answers.point = SupplyPoint(Address(street="", house_number="", postcode="", city=""))
    signed, received = _day(visit, "signed"), _day(visit, "received")
    if signed and received and received < signed:
        form.fail("received", _("Der Eingang kann nicht vor der Unterschrift liegen."))
    answers.signed, mandate_date = signed or ctx.today, _mandate_date(visit)
    for step in STEPS:
        step.read(form, answers)
    customer, applicant = None, answers.applicant
    for kind in ("electronic_bills", "advertising_email"):
        if form.ticked(kind) and not form["email"].strip():
            form.fail(kind, _("Dafür fehlt die E-Mail-Adresse. Bitte geben Sie sie ein oder entfernen Sie den Haken."))
    number = form.text("customer", optional=True, most=40)
    if applicant.party.last_name:
        with form.noting():
            customer = paper.known_customer(ctx, applicant, number)
    form.check()
    assert signed and received
    names_new_prices = {"yes": True, "no": False}.get(form[QUESTION])
    form_on_paper = Paper(signed, received, mandate_date, customer, names_new_prices)
    return answers.application, form_on_paper


def _day(visit: Visit, name: str) -> date | None:
    if day := visit.form.need(name, typed.day):
        with visit.form.noting():
            paper.check_day(visit.ctx, day, name)
    return None if name in visit.form.errors else day


def _mandate_date(visit: Visit) -> date | None:
    """The signature stands for the box that a customer ticks online. Another holder who has not signed is asked to."""
    form = visit.form
    form.values["mandate_agreed"] = "yes"
    if form["method"] != "direct_debit" or (form.ticked("other_holder") and not form["mandate_signed"].strip()):
        return None
    return _day(visit, "mandate_signed")


def _about_email(visit: Visit, contract: Contract, email: str, *, is_new: bool) -> str:
    """An address from paper opens no account. The customer proves it with a code that comes by post."""
    customer = contract.customer
    if not email or email == customer.email:
        return ""
    # A letter to an earlier home may lie in the next tenant's box.
    if customer.email or (contract.billing_address and not is_new):
        return _("Die E-Mail-Adresse des Kundenkontos bleibt, wie sie ist. Ändern lässt sie sich unter „Kundendaten“.")
    activation.invite(visit.ctx, customer)
    return _("Ein Zugangsbrief geht mit. Bis der Kunde damit seine E-Mail-Adresse bestätigt, bekommt er Briefe.")


def _hold_scans(visit: Visit) -> None:
    """A browser forgets a chosen file when the form comes back. Like a photo that nobody claims, these go in days."""
    form = visit.form
    with form.noting(), visit.ctx.db.begin_nested():
        kept = keep_attachments(visit.ctx, NOBODY, form.copy().uploads("files"))
        for document in kept:
            checkpoints.first_time(visit.ctx, NEW_PHOTO, document.id)
        form.values |= {"held": " ".join(each.token for each in kept), "without_scan": ""}
    form.files = {}


def _held_scans(visit: Visit) -> list[Document]:
    tokens = visit.form["held"].split()[:10]
    held = select(Document).where(col(Document.token).in_(tokens), ~checkpoints.not_passed(NEW_PHOTO, Document.id))
    return list(visit.ctx.db.exec(held.where(col(Document.customer_id).is_(None)))) if tokens else []

"""Deciding a queried reading, seeing who has answered, and looking after meters."""

from sqlmodel import col
from starlette.responses import Response

from app.billing import issuing, particulars
from app.billing.connection import following
from app.billing.metered import revoked
from app.contracts import search
from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.i18n import _
from app.metering import meters, readings
from app.metering.history import history_of
from app.metering.models import Reading
from app.metering.queries import current_meter
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.rules import identifiers
from app.web.kit import fields
from app.web.kit.forms import Form
from app.web.kit.routing import Access, ContractPages, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.reading_request_list import reading_requests as reading_requests
from app.web.shared import reading_form

pages = Pages(Access.STAFF, OFFICE)
contract_pages = ContractPages("/zaehler", staff_only=True)

DIGITS = ("", "4", "5", "6", "7", "8")


@pages.get("/aufgaben/reading/{reading_id:int}")
def show(visit: Visit, reading_id: int) -> Response:
    reading = found(visit.ctx.db.get(Reading, reading_id))
    history = history_of(visit.ctx, contract_by_id(visit.ctx, reading.contract_id))
    query = readings.query_about(history, readings.Entered(reading.read_date, reading.kwh))
    return visit.render(
        "office/reading.html",
        reading=reading,
        contract=history.contract,
        photo=reading_form.photo_of(visit, reading),
        query=query,
        readings=history.readings[:-11:-1],
    )


@pages.post("/aufgaben/reading/{reading_id:int}", once=True)
def decide(visit: Visit, reading_id: int) -> Response:
    accept, reason = fields.decision(visit.form)
    readings.decide(visit.ctx, found(visit.ctx.db.get(Reading, reading_id)), accept=accept, reason=reason)
    return visit.redirect(OFFICE, _("Entschieden. Die Nachricht an den Kunden ist unterwegs."))


@pages.get("/aufgaben/particulars/{contract_id:int}")
def missing_particulars(visit: Visit, contract_id: int) -> Response:
    return visit.redirect(visit.contract_url(contract_by_id(visit.ctx, contract_id), "/zaehler"))


@pages.get("/aufgaben/shared_particulars/0")
def shared_particulars(visit: Visit) -> Response:
    ctx = visit.ctx
    page = page_of(ctx.db, particulars.imported_without_location().order_by(col(Contract.id)), visit.page_number)
    return visit.render("office/particulars.html", contract=None, page=page, sheets=particulars.incomplete_sheets(ctx))


@contract_pages.get()
def ask_description(visit: Visit, contract: Contract) -> Response:
    meter = current_meter(visit.ctx, contract)
    visit.form.preset(
        number=meter.number, digits=meter.digits, ht_register=meter.ht_register, smart="yes" if meter.smart else None
    )
    visit.form.preset(conventional="yes" if meter.conventional else None)
    visit.form.preset(
        market_location_id=contract.market_location_id, operator=meter.operator, operator_code=meter.operator_code
    )
    return visit.render(
        "office/meter.html",
        contract=contract,
        meter=meter,
        exchange=False,
        missing=particulars.missing(visit.ctx, contract),
    )


@contract_pages.post()
def describe(visit: Visit, contract: Contract) -> Response:
    description, location = (
        _description(visit.form),
        visit.form.maybe("market_location_id", identifiers.market_location_id),
    )
    operator = _operator(visit.form)
    visit.form.check()
    meter, old = current_meter(visit.ctx, contract), following.before(visit.ctx, contract)
    meters.describe(visit.ctx, contract, meter, description)
    if operator:
        meters.name_operator(meter, *operator)
    revoked.set_market_location(visit.ctx, contract, location or "")
    search.index(visit.ctx, contract)
    particulars.close_if_complete(visit.ctx, contract)
    following.bill_anew(visit.ctx, contract, old, "Die Angaben zu Ihrem Zähler wurden berichtigt.")
    following.follow_meter(visit.ctx, contract, old)
    return visit.redirect(visit.contract_url(contract), _("Gespeichert."))


@contract_pages.get("/wechsel")
def ask_exchange(visit: Visit, contract: Contract) -> Response:
    meter = current_meter(visit.ctx, contract)
    visit.form.preset(day=visit.ctx.today, operator=meter.operator, operator_code=meter.operator_code)
    return visit.render("office/meter.html", contract=contract, meter=meter, exchange=True)


@contract_pages.post("/wechsel", once=True)
def exchange(visit: Visit, contract: Contract) -> Response:
    form, count = visit.form, len(contract.yearly_kwh)
    new, day = _description(form), fields.near_day(visit, "day")
    closing, opening = fields.reading(form, count, "closing"), fields.reading(form, count, "opening")
    operator = _operator(form)
    form.check()
    old = following.before(visit.ctx, contract)
    meters.exchange(visit.ctx, contract, new, day=day, closing=closing, opening=opening)
    if operator:
        meters.name_operator(current_meter(visit.ctx, contract), *operator)
    corrected = issuing.correct_after_exchange(visit.ctx, contract, day)
    following.follow_meter(visit.ctx, contract, old)
    if corrected:
        notice = _("Der Zählerwechsel ist gespeichert. Die Rechnungen seitdem sind berichtigt.")
        return visit.redirect(visit.contract_url(contract, "/rechnungen"), notice)
    return visit.redirect(visit.contract_url(contract, "/verbrauch"), _("Der Zählerwechsel ist gespeichert."))


def _operator(form: Form) -> tuple[str, str] | None:
    """Name and code; None where the request leaves them as they are."""
    name, code = form.text("operator", optional=True), form.maybe("operator_code", meters.operator_code)
    return (name, code or "") if "operator" in form.values else None


def _description(form: Form) -> meters.Description:
    if form.ticked("smart") and form.ticked("conventional"):
        form.fail("conventional", _("Ein Zähler ist entweder konventionell oder intelligent."))
    digits = form.choice("digits", DIGITS)
    return meters.Description(
        number=form.need("number", identifiers.meter_number),
        digits=int(digits) if digits in DIGITS[1:] else None,
        ht_register="1.8.2" if form["ht_register"] == "1.8.2" else "1.8.1",
        smart=form.ticked("smart"),
        conventional=form.ticked("conventional"),
    )

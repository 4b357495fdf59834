"""The order's steps, and how each is read.

A draft holds what was typed. Reading it afresh on every request means that an answer which time or a change on
an earlier step has made wrong sends the customer back to its step.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

from app.contracts.models import is_consumer
from app.customers import consents
from app.i18n import N_, _
from app.metering import readings
from app.ordering import calculator, conditions
from app.ordering.application import Applicant, Application, Choice, Occasion, Paying, SupplyPoint
from app.ordering.models import REASONS, Draft, Reason
from app.payments.models import Mandate
from app.payments.queries import accounts_in_use
from app.platform import labels
from app.platform.errors import Refused
from app.rules import identifiers, typed
from app.supplier.terms import Cycle, Use
from app.web import fields
from app.web.forms import Form, Invalid
from app.web.visit import Visit


@dataclass
class Answers:
    """The steps read so far. A step's reader may rely on all before it."""

    visit: Visit
    choice: Choice = field(init=False)
    occasion: Occasion = field(init=False)
    point: SupplyPoint = field(init=False)
    applicant: Applicant = field(init=False)
    paying: Paying = field(init=False)
    consents: tuple[str, ...] = field(init=False)

    @property
    def application(self) -> Application:
        return Application(self.choice, self.occasion, self.point, self.applicant, self.paying, self.consents)

    @property
    def accounts_in_use(self) -> list[Mandate]:
        customer = self.visit.signed_in_customer
        own = customer is not None and customer.email == self.applicant.email
        return accounts_in_use(self.visit.ctx, customer.id) if customer and own else []

    @property
    def consents_asked(self) -> list[str]:
        supplier = self.visit.ctx.supplier
        asked = {
            "conditions": bool(supplier.ordering.conditions),
            "credit_check": supplier.ordering.credit_check,
            "early_start": is_consumer(self.applicant.party, self.choice.use),
            "electronic_bills": True,
        }
        return [kind for kind, applies in asked.items() if applies] + consents.advertising_kinds(supplier)


def _choice(form: Form, answers: Answers) -> Choice:
    ctx = answers.visit.ctx
    tariff_id = form.choice("tariff", conditions.orderable_tariffs(ctx.supplier, ctx.today))
    postcode, kwh = form.need("postcode", typed.postcode), form.need("kwh", typed.kwh)
    use = cast(Use, form.choice("use", labels.USES))
    form.check()
    register_count = ctx.supplier.tariffs[tariff_id].register_count
    night_kwh = form.maybe("night_kwh", typed.kwh) if register_count == 2 else None
    if night_kwh and night_kwh > kwh:
        form.fail("night_kwh", _("Das ist mehr als Ihr ganzer Jahresverbrauch."))
    choice = Choice(tariff_id, postcode, calculator.by_register(kwh, register_count, night_kwh), use)
    conditions.check_choice(ctx, choice)
    return choice


def _occasion(form: Form, answers: Answers) -> Occasion:
    reason = cast(Reason, form.choice("reason", REASONS))
    if reason == "switch":
        occasion = Occasion(
            reason,
            form.maybe("wish_date", typed.day),
            previous_supplier=form.text("previous_supplier"),
            previous_customer_number=form.text("previous_customer_number", optional=True, most=40),
            may_cancel_previous=form.ticked("cancel_previous"),
        )
    else:
        occasion = Occasion(reason, form.need("wish_date", typed.day) if reason in REASONS else None)
    conditions.check_occasion(answers.visit.ctx, occasion)
    return occasion


def _point(form: Form, answers: Answers) -> SupplyPoint:
    form.values["postcode"] = answers.choice.postcode
    address = fields.address(form)
    read_meter = form.maybe if answers.occasion.reason == "new_building" else form.need
    meter_number = read_meter("meter_number", identifiers.meter_number) or ""
    market_location_id = form.maybe("market_location_id", identifiers.market_location_id) or ""
    if not form.ticked("has_reading"):
        return SupplyPoint(address, meter_number, market_location_id)
    kwh, read_date = fields.reading(form, len(answers.choice.yearly_kwh)), form.need("read_date", typed.day)
    if read_date:
        readings.check_date(answers.visit.ctx, read_date)
    return SupplyPoint(address, meter_number, market_location_id, read_date, kwh)


def _applicant(form: Form, answers: Answers) -> Applicant:
    return Applicant(
        party=fields.party(form, today=answers.visit.ctx.today),
        email=form.email(),
        phone=form.maybe("phone", typed.phone) or "",
        home_address=fields.address(form, "home_", abroad=True) if form.ticked("other_home") else None,
        billing_address=(
            fields.address(form, "billing_", abroad=True, addressee=True) if form.ticked("other_billing") else None
        ),
    )


def _paying(form: Form, answers: Answers) -> Paying:
    cycle = cast(Cycle, form.choice("cycle", labels.CYCLES))
    method = form.choice("method", answers.visit.ctx.supplier.payment.offered)
    if method != "direct_debit":
        return Paying(cycle, method)
    applicant = answers.applicant
    own_address = applicant.home_address or answers.point.address
    mandate = fields.mandate(
        form, own_name=applicant.party.name, own_address=own_address, in_use=answers.accounts_in_use
    )
    return Paying(cycle, method, mandate)


def _consents(form: Form, answers: Answers) -> tuple[str, ...]:
    asked = answers.consents_asked
    if "conditions" in asked:
        form.must_tick("conditions", _("Wir können nur liefern, wenn diese Voraussetzungen erfüllt sind."))
    if "credit_check" in asked:
        form.must_tick("credit_check", _("Ohne diese Prüfung können wir Ihre Bestellung nicht annehmen."))
    if "advertising_phone" in asked and form.ticked("advertising_phone") and not answers.applicant.phone:
        form.fail("advertising_phone", _("Dafür brauchen wir Ihre Telefonnummer im Schritt „Ihre Daten“."))
    authority = ("cancel_previous",) if answers.occasion.may_cancel_previous else ()
    return (*authority, *(kind for kind in asked if form.ticked(kind)))


@dataclass(frozen=True)
class Step:
    """`name` is the step's template, and its place in the draft and in `Answers`."""

    slug: str
    name: str
    title: str
    reader: Callable[[Form, Answers], Any]

    @property
    def url(self) -> str:
        return f"/bestellen/{self.slug}"

    def read(self, form: Form, answers: Answers) -> bool:
        try:
            setattr(answers, self.name, self.reader(form, answers))
        except Refused as refusal:
            form.fail(refusal.field, refusal.message)
        except Invalid:
            pass
        return not form.errors


STEPS = (
    Step("tarif", "choice", N_("Tarif und Verbrauch"), _choice),
    Step("anlass", "occasion", N_("Anlass und Termin"), _occasion),
    Step("lieferstelle", "point", N_("Lieferstelle und Zähler"), _point),
    Step("person", "applicant", N_("Ihre Daten"), _applicant),
    Step("zahlung", "paying", N_("Abrechnung und Zahlung"), _paying),
    Step("einwilligungen", "consents", N_("Einwilligungen"), _consents),
)


def read_draft(visit: Visit, draft: Draft, *, before: Step | None = None) -> tuple[Answers, Step | None]:
    """The answers up to `before`, and the first step that is missing or wrong."""
    answers = Answers(visit)
    for step in STEPS[: STEPS.index(before) if before else None]:
        if step.name not in draft.answers or not step.read(Form(draft.answers[step.name]), answers):
            return answers, step
    return answers, None

"""The order's steps, and how each is read.

A draft holds what was typed. Reading it afresh on every request means that an answer which time or a change on
an earlier step has made wrong sends the customer back to its step.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, cast

from app.billing.connection import modules
from app.billing.connection.models import Device
from app.contracts import areas, eligibility
from app.contracts.eligibility import Declared
from app.contracts.models import is_consumer
from app.contracts.summary import Summary
from app.contracts.terms import offered_terms
from app.customers import consents
from app.customers.parties import Address, Party
from app.i18n import N_, _
from app.metering import readings
from app.ordering import calculator, conditions
from app.ordering.application import Applicant, Application, Choice, Occasion, Paying, SupplyPoint
from app.ordering.models import REASONS, Draft, Reason
from app.ordering.start import early_start
from app.payments.models import Mandate
from app.payments.queries import accounts_in_use
from app.platform.rendering import labels
from app.rules import identifiers, typed
from app.rules.grid_fees import Module
from app.supplier.tariffs import Tariff
from app.supplier.terms import Cycle, Use
from app.web.kit import fields
from app.web.kit.forms import Form, Invalid
from app.web.kit.visit import Visit
from app.web.shared import declared_fields, module_fields


@dataclass(frozen=True)
class Basket:
    """What the price rests on."""

    tariff_id: str
    yearly_kwh: tuple[int, ...]


@dataclass
class Answers:
    """The steps read so far. A step's reader may rely on all before it.

    `signed` is the day on an order that staff copy from paper. `chosen` is the basket as it was before the address put
    it into another grid area.
    """

    visit: Visit
    signed: date | None = None
    chosen: Basket | None = None
    basket: Basket = field(init=False)
    choice: Choice = field(init=False)
    occasion: Occasion = field(init=False)
    point: SupplyPoint = field(init=False)
    declared: Declared = field(init=False)
    module: tuple[Module, Device] | None = None
    applicant: Applicant = field(init=False)
    paying: Paying = field(init=False)
    consents: tuple[str, ...] = field(init=False)

    @property
    def application(self) -> Application:
        parts = self.choice, self.occasion, self.point, self.applicant, self.paying, self.consents
        return Application(*parts, declared=self.declared, module=self.module)

    @property
    def tariff(self) -> Tariff:
        return offered_terms(self.visit.ctx, self.basket.tariff_id).tariff

    def summary(self, basket: Basket | None = None) -> Summary:
        wish = self.occasion.wish_date if hasattr(self, "occasion") else None
        basket, declared = basket or self.basket, getattr(self, "declared", None)
        return calculator.summary_for(
            self.visit.ctx, basket.tariff_id, kwh=basket.yearly_kwh, wish=wish, declared=declared
        )

    def summary_as_chosen(self) -> Summary | None:
        return self.summary(self.chosen) if self.chosen else None

    @property
    def accounts_in_use(self) -> list[Mandate]:
        """Of the customer who is signed in, unless the order names another address."""
        customer = self.visit.signed_in_customer
        if customer is None or self.signed or (hasattr(self, "applicant") and self.applicant.email != customer.email):
            return []
        return accounts_in_use(self.visit.ctx, customer.id)

    @property
    def early_start(self) -> date | None:
        ctx = self.visit.ctx
        return early_start(ctx, ctx.supplier.tariffs[self.choice.tariff_id], wish=self.occasion.wish_date)

    @property
    def consents_offered(self) -> list[str]:
        """Before it is known who orders."""
        return self._consents_for(Party())

    @property
    def consents_asked(self) -> list[str]:
        return self._consents_for(self.applicant.party)

    def _consents_for(self, party: Party) -> list[str]:
        supplier = self.visit.ctx.supplier
        asked = {
            "conditions": bool(supplier.ordering.conditions),
            "credit_check": supplier.ordering.credit_check,
            "early_start": is_consumer(party, self.choice.use) and bool(self.signed or self.early_start),
            "dynamic_summary": bool(self.signed) and self.tariff.dynamic,
            "electronic_bills": True,
        }
        return [kind for kind, applies in asked.items() if applies] + consents.advertising_kinds(supplier)


def _basket(form: Form, answers: Answers) -> Basket:
    ctx = answers.visit.ctx
    tariff_id = form.choice("tariff", conditions.open_tariffs(ctx.supplier, ctx.today))
    kwh = form.need("kwh", typed.kwh)
    form.check()
    conditions.check_quantity(ctx.supplier, kwh)
    tariff = ctx.supplier.tariffs[tariff_id]
    with form.noting():
        eligibility.check_day(tariff, answers.signed or ctx.today)
        eligibility.check_use(tariff, kwh)
    register_count = tariff.register_count
    night_kwh = form.maybe("night_kwh", typed.kwh) if register_count == 2 else None
    if night_kwh and night_kwh > kwh:
        form.fail("night_kwh", _("Bitte geben Sie höchstens Ihren ganzen Jahresverbrauch ein."))
    return Basket(tariff_id, calculator.by_register(kwh, register_count, night_kwh))


def _choice(form: Form, answers: Answers) -> Choice:
    postcode, use = form.need("postcode", typed.postcode), cast(Use, form.choice("use", labels.USES))
    if postcode in answers.visit.ctx.supplier.area.places and not answers.signed:
        with form.noting():
            _follow_address(form, answers, postcode)
    choice = Choice(answers.basket.tariff_id, postcode, answers.basket.yearly_kwh, use)
    if not form.errors:
        with form.noting():
            conditions.check_choice(answers.visit.ctx, choice, signed=answers.signed)
    return choice


def _follow_address(form: Form, answers: Answers, postcode: str) -> None:
    """The prices are those of the real address, whatever the calculator was told."""
    address = Address(street=form["street"][:100], house_number=form["house_number"][:20], postcode=postcode, city="")
    own = areas.tariff_at(answers.visit.ctx.supplier, answers.basket.tariff_id, address)
    if own != answers.basket.tariff_id:
        answers.chosen, answers.basket = answers.basket, replace(answers.basket, tariff_id=own)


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
    with form.noting():
        conditions.check_occasion(answers.visit.ctx, occasion, signed=answers.signed)
    return replace(occasion, wish_date=None) if "wish_date" in form.errors else occasion


def _point(form: Form, answers: Answers) -> SupplyPoint:
    address = fields.address(form, places=answers.visit.ctx.supplier.area.places)
    read_meter = form.maybe if answers.occasion.reason == "new_building" else form.need
    meter_number = read_meter("meter_number", identifiers.meter_number) or ""
    market_location_id = form.maybe("market_location_id", identifiers.market_location_id) or ""
    if not form.ticked("has_reading"):
        return SupplyPoint(address, meter_number, market_location_id)
    kwh, read_date = fields.reading(form, len(answers.choice.yearly_kwh)), form.need("read_date", typed.day)
    if read_date:
        readings.check_date(answers.visit.ctx, read_date)
    return SupplyPoint(address, meter_number, market_location_id, read_date, kwh)


def _declared(form: Form, answers: Answers) -> Declared:
    tariff = answers.tariff
    return declared_fields.declared(form, tariff, separable=tariff.separable(answers.visit.ctx.today))


def _module(form: Form, answers: Answers) -> tuple[Module, Device] | None:
    if not form["module"] or not calculator.module_savings(answers.visit.ctx, summary := answers.summary()):
        return None
    if chosen := module_fields.read(form):
        supplier, smart = answers.visit.ctx.supplier, answers.declared.meter == "smart"
        if why := modules.obstacle(supplier, summary.terms.tariff, chosen[0], summary.start, smart=smart):
            form.fail("module", why)
    return chosen


def _applicant(form: Form, answers: Answers) -> Applicant:
    places = answers.visit.ctx.supplier.area.places
    return Applicant(
        party=fields.party(form, today=answers.visit.ctx.today),
        email=form.email() if form["email"].strip() or not answers.signed else "",
        phone=form.maybe("phone", typed.phone) or "",
        home_address=fields.address(form, "home_", abroad=True, places=places) if form.ticked("other_home") else None,
        billing_address=(
            fields.address(form, "billing_", abroad=True, addressee=True, places=places)
            if form.ticked("other_billing")
            else None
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
        form,
        own_name=applicant.party.name,
        own_address=own_address,
        in_use=answers.accounts_in_use,
        own_email=applicant.email,
    )
    return Paying(cycle, method, mandate)


def _consents(form: Form, answers: Answers) -> tuple[str, ...]:
    asked = answers.consents_asked
    if "conditions" in asked:
        form.must_tick("conditions", _("Bitte bestätigen Sie diese Voraussetzungen. Sonst können wir nicht liefern."))
    if "credit_check" in asked:
        form.must_tick(
            "credit_check", _("Bitte willigen Sie ein. Ohne diese Prüfung können wir Ihre Bestellung nicht annehmen.")
        )
    if "dynamic_summary" in asked:
        form.must_tick("dynamic_summary", _("Der Kunde muss sie vor dem Vertrag erhalten (§ 41a Abs. 7 EnWG)."))
    if "advertising_phone" in asked and form.ticked("advertising_phone") and not answers.applicant.phone:
        form.fail(
            "advertising_phone", _("Bitte geben Sie oben Ihre Telefonnummer ein, oder entfernen Sie diesen Haken.")
        )
    authority = ("cancel_previous",) if answers.occasion.may_cancel_previous else ()
    return (*authority, *(kind for kind in asked if form.ticked(kind)))


@dataclass(frozen=True)
class Step:
    """A page of questions.

    `name` is its template. `parts` are the places in the draft that it fills, and `readers` fill `Answers`.
    """

    slug: str
    name: str
    title: str
    parts: tuple[str, ...]
    readers: Mapping[str, Callable[[Form, Answers], Any]]

    @property
    def url(self) -> str:
        return f"/bestellen/{self.slug}"

    @property
    def reader(self) -> Callable[[Form, Answers], Any]:
        """That of the part which the step is named for, or else of its first."""
        return self.readers.get(self.name) or next(iter(self.readers.values()))

    def is_answered(self, draft: Draft) -> bool:
        return all(part in draft.answers for part in self.parts)

    def typed(self, draft: Draft) -> dict[str, str]:
        return {name: value for part in ("choice", *self.parts) for name, value in draft.answers.get(part, {}).items()}

    def part_of(self, name: str) -> str:
        """Where a field is kept. Each page offers the choice of tariff; its last part takes what no other names."""
        return next((part for part in ("choice", *self.parts) if name in _FIELDS.get(part, ())), self.parts[-1])

    def read(self, form: Form, answers: Answers) -> bool:
        for name, reader in self.readers.items():
            with suppress(Invalid), form.noting():
                setattr(answers, name, reader(form, answers))
        return not form.errors


CHOICE_FIELDS = ("tariff", "kwh", "night_kwh", "postcode", "use", "paid")
_FIELDS = {
    "choice": CHOICE_FIELDS,
    "occasion": ("reason", "wish_date", "previous_supplier", "previous_customer_number", "cancel_previous"),
    "applicant": (
        *Party.model_fields,
        *("email", "phone", "other_home", "other_billing"),
        *(f"{kind}_{name}" for kind in ("home", "billing") for name in Address.model_fields),
    ),
    "consents": tuple(kind for kind in consents.KINDS if kind not in consents.DECLARATIONS),
}

# Someone who comes from the calculator has answered the first.
TARIFF, SUPPLY, CUSTOMER = STEPS = (
    Step("tarif", "choice", N_("Tarif und Verbrauch"), ("choice",), {"basket": _basket}),
    Step(
        "lieferstelle",
        "supply",
        N_("Wohin liefern wir?"),
        ("occasion", "point"),
        {"choice": _choice, "occasion": _occasion, "point": _point, "declared": _declared, "module": _module},
    ),
    Step(
        "person",
        "customer",
        N_("Ihre Daten"),
        ("applicant", "consents", "paying"),
        {"applicant": _applicant, "paying": _paying, "consents": _consents},
    ),
)
# The addresses of sections of a page.
SECTIONS = {"anlass": SUPPLY, "zahlung": CUSTOMER, "einwilligungen": CUSTOMER}


def read_draft(visit: Visit, draft: Draft, *, before: Step | None = None) -> tuple[Answers, Step | None]:
    """The answers up to `before`, and the first step that is missing or wrong."""
    answers = Answers(visit)
    for step in STEPS[: STEPS.index(before) if before else None]:
        if not step.is_answered(draft) or not step.read(Form(step.typed(draft)), answers):
            return answers, step
    return answers, None

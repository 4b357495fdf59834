"""An application together with what the supplier would make of it: the page before the button."""

from dataclasses import dataclass, replace
from datetime import date

from app.billing.outlook import Outlook, outlook
from app.contracts import areas, eligibility, guarantees
from app.contracts.models import Contract
from app.contracts.summary import Summary
from app.contracts.terms import offered_terms
from app.customers import consents
from app.customers.models import Customer
from app.customers.queries import customer_by_email
from app.i18n import _
from app.ordering import bonus, calculator, conditions
from app.ordering.application import Application
from app.ordering.signed_terms import terms_as_signed
from app.ordering.start import expected_conclusion, instructed_by, planned_start
from app.payments import mandates
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting, templates
from app.rules.connections import Connection
from app.supplier.terms import Cycle


@dataclass(frozen=True)
class Offer:
    application: Application
    summary: Summary
    outlook: Outlook
    main_contract: Contract | None
    waits_for_withdrawal_period: bool = False

    @property
    def starts_after_wish(self) -> bool:
        wish: date | None = self.application.occasion.wish_date
        return wish is not None and wish < self.summary.start


def offer_for(ctx: Context, application: Application) -> Offer:
    """Raises `Refused` where a condition fails. Online, the e-mail address must have been confirmed."""
    choice, paper, wish = application.choice, application.paper, application.occasion.wish_date
    conditions.check_choice(ctx, choice, signed=paper.signed_date if paper else None)
    _check_prices_are_the_areas(ctx, application)
    conditions.check_occasion(ctx, application.occasion, signed=paper.signed_date if paper else None)
    customer = ordering_customer(ctx, application)
    conditions.check_not_supplied_already(ctx, customer, application.point.meter_number)
    terms = terms_as_signed(ctx, choice, paper) if paper else offered_terms(ctx, choice.tariff_id)
    eligibility.check_declared(terms.tariff, application.declared)
    terms = terms.leaving_out(application.declared.without).on(ctx.today)
    main_contract = conditions.main_contract(ctx, customer, terms.tariff)
    concluded = expected_conclusion(ctx, terms.tariff, paper.received_date if paper else None)
    instructed = instructed_by(ctx, customer.email if customer else None) if paper else date.min
    early = "early_start" in application.consents or not application.is_consumer
    start = planned_start(ctx, wish=wish, concluded=concluded, may_start_early=early, instructed=instructed)
    terms = guarantees.honoured(terms, start).on(ctx.today)
    connection = Connection(meter=application.declared.meter)
    summary = Summary(terms, choice.yearly_kwh, concluded, start, connection=connection)
    summary = bonus.for_order(ctx, summary, application, customer)
    waits = planned_start(ctx, wish=wish, concluded=concluded, may_start_early=True) < start
    return Offer(application, summary, outlook_of(summary, application.paying.cycle), main_contract, waits)


def _check_prices_are_the_areas(ctx: Context, application: Application) -> None:
    """A form on paper may name another area's prices, to which alone its signer agreed."""
    choice, supplier = application.choice, ctx.supplier
    own = areas.tariff_at(supplier, choice.tariff_id, application.point.address)
    if own != choice.tariff_id:
        there, chosen = (calculator.summary_for(ctx, key, kwh=choice.yearly_kwh) for key in (own, choice.tariff_id))
        message = _(
            "An dieser Anschrift kostet der Tarif {own} im Jahr statt {other}. "
            "Bitte wählen Sie „{tariff}“, wenn der Kunde diesen Preisen zugestimmt hat.",
            own=formatting.eur(there.yearly_cents),
            other=formatting.eur(chosen.yearly_cents),
            tariff=supplier.title_of(supplier.tariffs[own]),
        )
        raise Refused(message, "tariff")


def outlook_of(summary: Summary, cycle: Cycle) -> Outlook:
    """The exchange price is billed monthly and free of charge, whichever cycle was chosen."""
    expected = outlook(
        summary.terms,
        "monthly" if summary.is_estimate else cycle,
        start=summary.start,
        yearly_kwh=summary.yearly_kwh,
        smart=summary.connection.meter == "smart",
        connections=[replace(summary.connection, valid_from=date.min)],
    )
    if not summary.is_estimate:
        return expected
    return Outlook("monthly", 0, 0, tuple(replace(bill, fee_cents=0) for bill in expected.bills))


def ordering_customer(ctx: Context, application: Application) -> Customer | None:
    """None for a new one."""
    return application.paper.customer if application.paper else customer_by_email(ctx, application.applicant.email)


def wordings(ctx: Context, application: Application) -> dict[str, str]:
    """The text of each consent given, in the language that is being spoken."""
    return {kind: consents.wording(ctx.supplier, kind) for kind in application.consents}


def as_shown(ctx: Context, offer: Offer, *, editable: bool = False) -> str:
    """The whole order as HTML. The same text is checked by the customer, kept, and printed in the receipt."""
    return templates.render(
        ctx,
        "shared/order.html",
        offer=offer,
        wordings=wordings(ctx, offer.application),
        declared=eligibility.wordings(offer.summary.terms.tariff, offer.application.declared),
        mandate_wording=mandates.wording(ctx.supplier.company.name),
        editable=editable,
    )

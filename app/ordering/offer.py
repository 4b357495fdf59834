"""An application together with what the supplier would make of it: the page before the button."""

from dataclasses import dataclass
from datetime import date

from app.billing.outlook import Outlook, outlook
from app.contracts.models import Contract
from app.contracts.summary import Summary
from app.contracts.terms import offered_terms
from app.customers import consents
from app.customers.queries import customer_by_email
from app.ordering import conditions
from app.ordering.application import Application
from app.ordering.start import expected_conclusion, planned_start
from app.payments import mandates
from app.platform import templates
from app.platform.context import Context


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
    """Raises `Refused` where a condition fails. The e-mail address must have been confirmed."""
    conditions.check_choice(ctx, application.choice)
    conditions.check_occasion(ctx, application.occasion)
    terms = offered_terms(ctx, application.choice.tariff_id)
    customer = customer_by_email(ctx, application.applicant.email)
    conditions.check_not_supplied_already(ctx, customer, application.point.meter_number)
    main_contract = conditions.main_contract(ctx, customer, terms.tariff)
    concluded = expected_conclusion(ctx, terms.tariff)
    start = planned_start(
        ctx,
        wish=application.occasion.wish_date,
        concluded=concluded,
        may_start_early="early_start" in application.consents or not application.is_consumer,
    )
    yearly_kwh = application.choice.yearly_kwh
    expected = outlook(terms, application.paying.cycle, start=start, yearly_kwh=yearly_kwh, smart=False)
    waits = planned_start(ctx, wish=application.occasion.wish_date, concluded=concluded, may_start_early=True) < start
    return Offer(application, Summary(terms, yearly_kwh, concluded, start), expected, main_contract, waits)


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
        mandate_wording=mandates.wording(ctx.supplier.company.name),
        editable=editable,
    )

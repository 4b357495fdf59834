"""„zahlungspflichtig bestellen“: the application becomes an order."""

from dataclasses import asdict

from markupsafe import Markup

from app.billing import cycles
from app.contracts.models import Contract
from app.contracts.opening import Holder, open_contract
from app.contracts.summary import Summary
from app.contracts.tasks import ORDER
from app.contracts.terms import keep_terms
from app.customers import consents
from app.customers.models import Customer
from app.customers.queries import customer_by_email
from app.customers.register import register
from app.i18n import N_, _, speaking
from app.metering import meters, readings
from app.metering.claims import METER_TAKEN as METER_TAKEN
from app.ordering import deciding
from app.ordering.application import Application, Occasion
from app.ordering.models import Order
from app.ordering.offer import Offer, as_shown, wordings
from app.payments import mandates
from app.platform import audit, documents, messages
from app.platform.context import Context
from app.platform.errors import TooOften
from app.platform.limits import Limit
from app.rules.periods import DAY

# Each order costs staff a task and the disk a few PDFs.
ORDERS_BY_ADDRESS, ORDERS_BY_CLIENT = Limit("order.address", 20, DAY), Limit("order.client", 40, DAY)
ORDERS_IN_ALL = Limit("order.all", 2000, DAY)


def require_within_limits(ctx: Context, *, email: str, client: str) -> None:
    if not (
        ORDERS_BY_ADDRESS.allows(ctx, email) and ORDERS_BY_CLIENT.allows(ctx, client) and ORDERS_IN_ALL.allows(ctx)
    ):
        message = _("Heute können wir keine weitere Bestellung annehmen. Ihre Angaben bleiben bis morgen erhalten.")
        raise TooOften(message)


def place(ctx: Context, offer: Offer) -> Contract:
    application = offer.application
    contract = _open_contract(ctx, offer, _customer(ctx, application))
    meters.install(ctx, contract, number=application.point.meter_number, register_count=len(contract.yearly_kwh))
    cycles.choose_in_order(ctx, contract, application.paying.cycle)
    for kind, wording in wordings(ctx, application).items():
        about = contract.customer.about if kind.startswith("advertising_") else contract.about
        consents.record(ctx, about, kind, granted=True, wording=wording)
    with speaking("de"):
        printed = Markup(as_shown(ctx, offer))
    order = record_order(
        ctx, contract, offer.summary, application.occasion, shown=as_shown(ctx, offer), printed=printed
    )
    if application.paying.mandate:
        mandates.give(ctx, contract, application.paying.mandate)
    point = application.point
    if point.read_date:
        readings.submit(ctx, contract, readings.Entered(point.read_date, point.reading_kwh))
    hand_over(ctx, contract, order, offer.summary)
    return contract


def record_order(
    ctx: Context, contract: Contract, summary: Summary, occasion: Occasion, *, shown: str, printed: Markup
) -> Order:
    """Keep the order of the contract's newest agreement, and acknowledge it with the terms (§ 312i(1) BGB)."""
    tariff, to = summary.terms.tariff, contract.recipient
    receipt = documents.issue(ctx, to, "order_receipt", contract=contract, summary=summary, shown=printed, at=ctx.now)
    order = ctx.add(
        Order(
            contract_id=contract.id,
            agreement_id=contract.agreements[-1].id,
            **asdict(occasion),
            shown=shown,
            yearly_cents=summary.yearly_cents,
            decide_by=tariff.terms.decide_within.after(ctx.today),
            receipt_id=receipt.id,
        )
    )
    audit.record(ctx, contract.about, "order.placed", N_("Bestellung eingegangen"), tariff.name, id=order.id)
    attachments = [receipt, *documents.by_tokens(ctx, summary.terms.documents)]
    messages.send(ctx, to, "order_received", attach=attachments, contract=contract, summary=summary, at=ctx.now)
    return order


def hand_over(ctx: Context, contract: Contract, order: Order, summary: Summary) -> None:
    """Conclude at once where the terms say so; otherwise staff decide."""
    tariff = summary.terms.tariff
    if tariff.terms.acceptance == "immediate":
        deciding.accept(ctx, order, start=summary.start)
    else:
        ORDER.open(ctx, contract.about, order.agreement_id, due=order.decide_by, detail=tariff.name)


def _customer(ctx: Context, application: Application) -> Customer:
    applicant = application.applicant
    address = applicant.home_address or application.point.address
    customer = customer_by_email(ctx, applicant.email)
    if customer is None:
        customer = register(ctx, email=applicant.email, party=applicant.party, address=address, phone=applicant.phone)
    customer.phone = applicant.phone or customer.phone
    customer.paper_bills = "electronic_bills" not in application.consents
    return customer


def _open_contract(ctx: Context, offer: Offer, customer: Customer) -> Contract:
    application = offer.application
    applicant, point = application.applicant, application.point
    keep_terms(ctx, application.choice.tariff_id)
    post_to = applicant.billing_address or applicant.home_address or point.address
    contract = open_contract(
        ctx,
        Holder(customer, applicant.party, post_to, application.choice.use),
        offer.summary,
        address=point.address,
        market_location_id=point.market_location_id,
        early_start="early_start" in application.consents,
    )
    contract.main_contract_id = offer.main_contract.id if offer.main_contract else None
    contract.payment_method = "cash" if application.paying.method == "cash" else "transfer"
    return contract

"""„zahlungspflichtig bestellen“: the application becomes an order."""

from markupsafe import Markup

from app.billing import cycles
from app.contracts.models import Agreement, Contract
from app.contracts.numbers import new_contract_number
from app.contracts.tasks import ORDER
from app.contracts.terms import keep_terms
from app.customers import consents
from app.customers.models import Customer
from app.customers.queries import customer_by_email
from app.customers.register import register
from app.i18n import N_, speaking
from app.metering import meters, readings
from app.metering.queries import open_contracts_at_meter
from app.ordering import deciding
from app.ordering.application import Application
from app.ordering.models import Order
from app.ordering.offer import Offer, as_shown, wordings
from app.payments import mandates
from app.platform import audit, documents, messages, tasks
from app.platform.context import Context
from app.rules.identifiers import number_key

METER_TAKEN = N_("Zähler gehört noch zu einem anderen Vertrag")


def place(ctx: Context, offer: Offer) -> Contract:
    application = offer.application
    contract = _open_contract(ctx, offer, _customer(ctx, application))
    _set_up_meter(ctx, contract, application)
    cycles.choose_in_order(ctx, contract, application.paying.cycle)
    for kind, wording in wordings(ctx, application).items():
        about = contract.customer.about if kind.startswith("advertising_") else contract.about
        consents.record(ctx, about, kind, granted=True, wording=wording)
    order = _record_order(ctx, offer, contract)
    _acknowledge(ctx, offer, contract, order)
    if application.paying.mandate:
        mandates.give(ctx, contract, application.paying.mandate)
    point = application.point
    if point.read_date:
        readings.submit(ctx, contract, read_date=point.read_date, kwh=point.reading_kwh)
    if offer.summary.terms.tariff.terms.acceptance == "immediate":
        deciding.accept(ctx, order, start=offer.summary.start)
    else:
        ORDER.open(ctx, contract.about, order.agreement_id, due=order.decide_by, detail=offer.summary.terms.tariff.name)
    return contract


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
    application, summary = offer.application, offer.summary
    applicant = application.applicant
    terms = keep_terms(ctx, application.choice.tariff_id)
    number = new_contract_number(ctx)
    post_to = applicant.billing_address or applicant.home_address or application.point.address
    agreement = Agreement(
        tariff_id=terms.tariff_id,
        terms_digest=terms.digest,
        ordered_at=ctx.now,
        start_date=summary.start,
        early_start="early_start" in application.consents,
    )
    return ctx.add(
        Contract(
            number=number,
            number_key=number_key(number),
            customer=customer,
            main_contract_id=offer.main_contract.id if offer.main_contract else None,
            party=applicant.party,
            use=application.choice.use,
            supply_address=application.point.address,
            billing_address=None if post_to == customer.address else post_to,
            market_location_id=application.point.market_location_id,
            yearly_kwh=summary.yearly_kwh,
            supply_from=summary.start,
            payment_method="cash" if application.paying.method == "cash" else "transfer",
            instalment_cents=summary.instalment_cents,
            due_day=terms.payment.due_day,
            agreements=[agreement],
        )
    )


def _set_up_meter(ctx: Context, contract: Contract, application: Application) -> None:
    number = application.point.meter_number
    for other in open_contracts_at_meter(ctx, number):
        if other.end_date is None or other.end_date >= contract.supply_from:
            tasks.add_chore(ctx, contract.about, METER_TAKEN, due=ctx.today, detail=other.number)
    meters.install(ctx, contract, number=number, register_count=len(contract.yearly_kwh))


def _record_order(ctx: Context, offer: Offer, contract: Contract) -> Order:
    occasion, tariff = offer.application.occasion, offer.summary.terms.tariff
    audit.record(ctx, contract.about, "order.placed", N_("Bestellung eingegangen"), tariff.name)
    return ctx.add(
        Order(
            contract_id=contract.id,
            agreement_id=contract.agreements[-1].id,
            reason=occasion.reason,
            wish_date=occasion.wish_date,
            previous_supplier=occasion.previous_supplier,
            previous_customer_number=occasion.previous_customer_number,
            may_cancel_previous=occasion.may_cancel_previous,
            shown=as_shown(ctx, offer),
            yearly_cents=offer.summary.yearly_cents,
            decide_by=tariff.terms.decide_within.after(ctx.today),
        )
    )


def _acknowledge(ctx: Context, offer: Offer, contract: Contract, order: Order) -> None:
    """At once, and with the terms to keep (§ 312i(1) Nr. 3 and 4 BGB)."""
    with speaking("de"):
        shown = Markup(as_shown(ctx, offer))
    receipt = documents.issue(
        ctx, contract.recipient, "order_receipt", contract=contract, summary=offer.summary, shown=shown, at=ctx.now
    )
    order.receipt_id = receipt.id
    papers = documents.by_tokens(ctx, offer.summary.terms.documents)
    messages.send(
        ctx,
        contract.recipient,
        "order_received",
        attach=[receipt, *papers],
        contract=contract,
        order=order,
        summary=offer.summary,
        at=ctx.now,
    )

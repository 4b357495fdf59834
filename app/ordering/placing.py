"""„zahlungspflichtig bestellen“: the application becomes an order."""

from dataclasses import asdict, replace
from datetime import date
from typing import Any

from markupsafe import Markup

from app.billing import cycles, smart_meter
from app.billing.connection import modules
from app.contracts import eligibility
from app.contracts.models import Contract
from app.contracts.opening import Holder, open_contract
from app.contracts.summary import Summary
from app.contracts.tasks import ORDER
from app.contracts.terms import keep, keep_terms
from app.customers import consents
from app.customers.models import Customer
from app.customers.register import register
from app.i18n import N_, _, speaking
from app.metering import meters, readings
from app.metering.claims import METER_TAKEN as METER_TAKEN
from app.ordering import bonus, deciding
from app.ordering.application import Application, Occasion, Paper
from app.ordering.models import Order
from app.ordering.offer import Offer, as_shown, ordering_customer, wordings
from app.payments import mandates
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import TooOften
from app.platform.limits import Limit
from app.platform.post import documents, messages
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
    application, paper = offer.application, offer.application.paper
    contract = _open_contract(ctx, offer, _customer(ctx, application))
    declared, signed = application.declared, paper.signed_date if paper else None
    meter = meters.install(
        ctx, contract, number=application.point.meter_number, register_count=len(contract.yearly_kwh)
    )
    smart_meter.note_kind(meter, offer.summary.terms.tariff, declared)
    eligibility.record(ctx, contract, offer.summary.terms.tariff, declared, paper_date=signed)
    cycles.choose_in_order(ctx, contract, application.paying.cycle)
    for kind, wording in wordings(ctx, application).items():
        about = contract.customer.about if kind.startswith("advertising_") else contract.about
        consents.record(ctx, about, kind, granted=True, wording=wording, paper_date=signed)
    with speaking("de"):
        printed = Markup(as_shown(ctx, offer))
    order = record_order(
        ctx, contract, offer.summary, application.occasion, shown=as_shown(ctx, offer), printed=printed, paper=paper
    )
    if application.paying.mandate:
        mandates.give(ctx, contract, application.paying.mandate, paper_date=paper.mandate_date if paper else None)
    point = application.point
    if point.read_date:
        entered = readings.Entered(point.read_date, point.reading_kwh)
        readings.submit(
            ctx, contract, replace(entered, source="staff", sent_date=paper.received_date) if paper else entered
        )
    hand_over(ctx, contract, order, offer.summary)
    if application.module and contract.module_on(date.max) != application.module[0]:
        modules.order(ctx, contract, *application.module)
    return contract


def record_order(
    ctx: Context,
    contract: Contract,
    summary: Summary,
    occasion: Occasion,
    *,
    shown: str,
    printed: Markup,
    paper: Paper | None = None,
) -> Order:
    """Keep the order of the contract's newest agreement, and acknowledge it with the terms (§ 312i(1) BGB)."""
    tariff, to = summary.terms.tariff, contract.recipient
    facts: dict[str, Any] = {"contract": contract, "summary": summary, "at": ctx.now, "form_on_paper": paper}
    contract.agreements[-1].paper_date = paper.signed_date if paper else None
    bonus.keep(ctx, contract, summary)
    receipt = documents.issue(ctx, to, "order_receipt", shown=printed, **facts)
    order = ctx.add(
        Order(
            contract_id=contract.id,
            agreement_id=contract.agreements[-1].id,
            **asdict(occasion),
            shown=shown,
            yearly_cents=summary.yearly_cents,
            decide_by=tariff.terms.decide_within.after(paper.received_date if paper else ctx.today),
            receipt_id=receipt.id,
            signed_date=paper.signed_date if paper else None,
            received_date=paper.received_date if paper else None,
        )
    )
    title = N_("Bestellung auf Papier erfasst") if paper else N_("Bestellung eingegangen")
    audit.record(ctx, contract.about, "order.placed", title, tariff.name, id=order.id)
    # On paper no law asks for the receipt, and a confirmation of the same day says all that it does.
    if not (paper and _is_concluded(ctx, order, summary)):
        attachments = [receipt, *documents.by_tokens(ctx, summary.terms.documents)]
        messages.send(ctx, to, "order_received", attach=attachments, **facts)
    return order


def hand_over(ctx: Context, contract: Contract, order: Order, summary: Summary) -> None:
    """Conclude at once where the terms say so; otherwise staff decide."""
    if _is_concluded(ctx, order, summary):
        deciding.accept(ctx, order, start=summary.start)
    else:
        ORDER.open(ctx, contract.about, order.agreement_id, due=order.decide_by, detail=summary.terms.tariff.name)


def _is_concluded(ctx: Context, order: Order, summary: Summary) -> bool:
    """Silence may have accepted an order on paper before anyone typed it in."""
    acceptance = summary.terms.tariff.terms.acceptance
    return acceptance == "immediate" or (acceptance == "silence" and order.decide_by < ctx.today)


def _customer(ctx: Context, application: Application) -> Customer:
    applicant = application.applicant
    address = applicant.home_address or application.point.address
    customer = ordering_customer(ctx, application)
    if customer is None:
        # Whoever reads an account's address can sign in, and one misread letter makes that a stranger.
        email = None if application.paper else applicant.email
        customer = register(ctx, email=email, party=applicant.party, address=address, phone=applicant.phone)
    customer.phone = applicant.phone or customer.phone
    customer.paper_bills = "electronic_bills" not in application.consents
    return customer


def _open_contract(ctx: Context, offer: Offer, customer: Customer) -> Contract:
    application = offer.application
    applicant, point = application.applicant, application.point
    keep_terms(ctx, application.choice.tariff_id)
    if application.paper or application.declared.without or offer.summary.terms.spared:
        keep(ctx, offer.summary.terms)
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

"""Rows as the API shows them."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from app.billing.bill_figures import Outcome
from app.billing.bonuses.standing import Standing, standings
from app.billing.models import Bill
from app.billing.queries import cycle_choices
from app.contracts import guarantees
from app.contracts.areas import area_of
from app.contracts.models import Agreement, Contract
from app.customers import consents
from app.customers.parties import Address, Party
from app.exchange import shapes
from app.exchange.models import ExternalAccount
from app.metering.models import Meter, Reading
from app.metering.queries import current_meter
from app.ordering.models import Order
from app.payments.ledger import account_of
from app.payments.queries import live_mandate, waiting_mandate
from app.platform.context import Context
from app.platform.models import Document
from app.rules.money import euros

_STATES: dict[str, Any] = {
    "ordered": "IN_ARBEIT",
    "upcoming": "ANGENOMMEN",
    "supplied": "AKTIV",
    "substitute": "AKTIV",
    "ending": "GEKUENDIGT",
    "ended": "BEENDET",
    "refused": "ABGELEHNT",
    "withdrawn": "WIDERRUFEN",
}


def _address(address: Address) -> shapes.Address:
    return shapes.Address(**dict(address))


def _names(party: Party) -> dict[str, Any]:
    return {name: getattr(party, name) for name in shapes.Party.model_fields}


def contract(ctx: Context, row: Contract) -> shapes.Contract:
    customer, meter = row.customer, current_meter(ctx, row)
    return shapes.Contract(
        account=row.number,
        state=_STATES[row.stage(ctx.today)],
        party=shapes.Party(**_names(row.party)),
        customer=shapes.Customer(
            **_names(customer.party),
            customer_number=customer.number,
            address=_address(customer.address),
            email=customer.email,
            phone=customer.phone,
            language=customer.language,
            paper_bills=customer.paper_bills,
            advertising=[kind.removeprefix("advertising_") for kind in consents.advertising_in_force(ctx, customer.id)],
        ),
        supply_address=_address(row.supply_address),
        billing_address=_address(row.billing_address or customer.address),
        market_location=row.market_location_id,
        meter=meter.number,
        register_codes=meter.register_codes,
        meter_kind=meter.kind,
        meter_operator=meter.operator,
        grid_operator=area_of(ctx.supplier, row).grid_operator.code,
        modules=[shapes.ModuleFrom(module=module, first_date=day) for day, module in row.modules or ()],
        tariff=row.agreement_on(ctx.today).tariff_id,
        tariffs=[
            shapes.TariffPart(
                tariff=each.tariff_id,
                state=each.state,
                concluded=each.concluded_date,
                first_date=each.start_date,
                guaranteed_until=guarantees.last_day(each),
            )
            for each in row.agreements
        ],
        supply_from=row.supply_from,
        end_date=row.end_date,
        end_ground=row.end_ground,
        yearly_kwh=row.yearly_kwh,
        instalment=euros(row.instalment_cents),
        due_day=row.due_day,
        cycles=[
            shapes.CycleChoice(cycle=each.cycle, first_date=max(each.start_date, row.supply_from))
            for each in cycle_choices(ctx, row)
        ],
        payment=_payment(ctx, row),
        **(row.invoicing.model_dump() if row.invoicing else {}),
        bonuses=[_bonus(each) for each in standings(ctx, row)],
    )


def _bonus(standing: Standing) -> shapes.Bonus:
    promise = standing.promise
    return shapes.Bonus(
        kind=promise.when,
        state=standing.state,
        amount=euros(standing.cents),
        percent=promise.percent,
        most=euros(promise.most_cents) if promise.most_cents else None,
        day=standing.day,
        number=standing.bill_number or None,
    )


def _payment(ctx: Context, row: Contract) -> shapes.Payment:
    mandate, request, waiting = live_mandate(ctx, row), waiting_mandate(ctx, row), None
    if request:
        waiting = shapes.WaitingMandate(
            mandate_reference=request.reference, holder=request.holder, last_date=request.last_date
        )
    if mandate is None:
        return shapes.Payment(method=row.payment_method, waiting_mandate=waiting)
    return shapes.Payment(
        method="direct_debit",
        iban=mandate.iban,
        bic=mandate.bic,
        holder=mandate.holder,
        mandate_reference=mandate.reference,
        mandate_date=mandate.signed_date,
        holder_email=mandate.holder_email or None,
        waiting_mandate=waiting,
    )


def reading(row: Reading, account: str, meter: Meter) -> shapes.Reading:
    codes: Any = meter.register_codes
    return shapes.Reading(
        id=row.id,
        account=account,
        meter=meter.number,
        read_date=row.read_date,
        registers=[shapes.Register(code=code, value=Decimal(kwh)) for code, kwh in zip(codes, row.kwh, strict=True)],
        quality="ERSATZWERT" if row.source == "estimate" else "ABGELESEN",
        source=row.source,
        state=row.state,
        received_at=row.received_at,
    )


def order(row: Order, account: str, agreement: Agreement) -> shapes.Order:
    return shapes.Order(
        id=row.id,
        account=account,
        state=agreement.state,
        occasion=row.reason,
        tariff=agreement.tariff_id,
        received_at=agreement.ordered_at,
        decide_by=row.decide_by,
        supply_from=agreement.start_date,
        previous_supplier=row.previous_supplier,
        previous_customer_number=row.previous_customer_number,
        may_cancel_previous=row.may_cancel_previous,
    )


def document(row: Document) -> shapes.Document:
    return shapes.Document(
        id=row.id, kind=row.kind, title=row.title, issued_at=row.issued_at, media_type=row.media_type
    )


def bill(row: Bill, documents: Sequence[int] = (), reversal_documents: Sequence[int] = ()) -> shapes.IssuedBill:
    statement = row.statement
    return shapes.IssuedBill(
        number=row.number,
        period=shapes.Period(first_date=row.first_date, last_date=row.last_date),
        issued_date=row.issued_date,
        reversed=row.reversed,
        kwh=statement.kwh,
        net=euros(statement.net),
        gross=euros(statement.gross),
        paid_instalments=euros(statement.paid_cents),
        bonus_credited=euros(sum(each.cents for each in statement.bonuses)),
        bonus_advanced=euros(statement.advanced_cents),
        settlement=_settlement(statement.outcome) if statement.outcome else None,
        e_invoice=row.e_invoice,
        documents=list(documents),
        reversal_documents=list(reversal_documents),
    )


def _settlement(outcome: Outcome) -> shapes.Settlement:
    return shapes.Settlement(
        to_pay=euros(outcome.to_pay),
        refund=euros(0 if outcome.set_off else outcome.credit),
        set_off=euros(outcome.credit if outcome.set_off else 0),
        deferred=euros(outcome.deferred),
        disputed=euros(outcome.disputed),
        due_date=outcome.due_date,
        method="direct_debit" if outcome.mandate_reference and not outcome.credit else "transfer",
        instalments=[shapes.PlannedInstalment(due_date=day, amount=euros(cents)) for day, cents in outcome.instalments],
        settled_by=outcome.settled_by or None,
    )


def balance(ctx: Context, row: Contract) -> shapes.Balance:
    if ctx.supplier.bills_elsewhere:
        sent = ctx.db.get(ExternalAccount, row.id)
        as_of, items = (sent.as_of, sent.open_items) if sent else (row.imported_date or ctx.today, [])
    else:
        as_of, items = (
            ctx.today,
            [(each.entry.text, each.due_date, each.cents) for each in account_of(ctx, row).open_items],
        )
    return shapes.Balance(
        balance=euros(row.balance_cents),
        as_of=as_of,
        open_items=[
            shapes.OpenItem(text=text[:100], due_date=due, amount=euros(cents)) for text, due, cents in items[:200]
        ],
    )

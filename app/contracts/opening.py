"""Opening a contract, however it comes about."""

from dataclasses import dataclass
from datetime import date

from app.contracts import search, succession
from app.contracts.models import Agreement, Contract
from app.contracts.numbers import new_contract_number
from app.contracts.summary import Summary
from app.customers.models import Customer
from app.customers.parties import Address, Party
from app.platform.context import Context
from app.rules.identifiers import number_key
from app.supplier.terms import Use


@dataclass(frozen=True)
class Holder:
    """`post_to` is where this contract's letters go."""

    customer: Customer
    party: Party
    post_to: Address
    use: Use = "household"


def new_agreement(ctx: Context, summary: Summary, *, early_start: bool = False) -> Agreement:
    """The summary's terms must have been kept."""
    terms = summary.terms
    succession.require_no_replacement(ctx, terms.tariff_id)
    return Agreement(
        tariff_id=terms.tariff_id,
        terms_digest=terms.digest,
        ordered_at=ctx.now,
        start_date=summary.start,
        early_start=early_start,
    )


def open_contract(
    ctx: Context,
    holder: Holder,
    summary: Summary,
    *,
    address: Address,
    market_location_id: str = "",
    early_start: bool = False,
) -> Contract:
    """A contract that is ordered but not yet concluded."""
    number = new_contract_number(ctx)
    contract = ctx.add(
        Contract(
            number=number,
            number_key=number_key(number),
            customer=holder.customer,
            party=holder.party,
            use=holder.use,
            supply_address=address,
            billing_address=None if holder.post_to == holder.customer.address else holder.post_to,
            market_location_id=market_location_id,
            yearly_kwh=summary.yearly_kwh,
            supply_from=summary.start,
            instalment_cents=summary.instalment_cents,
            due_day=summary.terms.payment.due_day,
            agreements=[new_agreement(ctx, summary, early_start=early_start)],
        )
    )
    search.index(ctx, contract)
    return contract


def conclude(contract: Contract, agreement: Agreement, *, on: date, withdraw_until: date | None) -> None:
    agreement.state, agreement.concluded_date = "concluded", on
    agreement.withdraw_until = withdraw_until if contract.is_consumer else None
    if agreement is contract.agreements[0]:
        contract.state, contract.supply_from = "concluded", agreement.start_date

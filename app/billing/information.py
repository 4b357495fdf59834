"""Free billing information between bills (§ 40b(2) and (3) EnWG)."""

from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing import costs
from app.billing.circumstances import Circumstances
from app.billing.metered import tally, values
from app.billing.queries import cycle_choices, cycle_on
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.metering import reading_requests
from app.metering.history import history_of
from app.metering.queries import current_meter
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.post import messages
from app.rules.periods import DAY, Period, add_months

MEASURED = N_("Ihre Viertelstundenwerte")
PARTLY_MEASURED = N_("Ihre Viertelstundenwerte; was noch fehlt, ist geschätzt")


def restart(ctx: Context, contract: Contract) -> None:
    """A bill, or the information itself, starts the interval again."""
    months = 1 if current_meter(ctx, contract).smart else contract.information_months
    contract.information_date = add_months(max(ctx.today, contract.supply_from), months)


def bring_forward(ctx: Context, contract: Contract) -> None:
    """A smart meter shortens the interval that is running."""
    before = contract.information_date
    restart(ctx, contract)
    contract.information_date = min(filter(None, (before, contract.information_date)))


@due_query()
def contracts_to_inform(today: date) -> Executable:
    return select(Contract.id).where(col(Contract.information_date) <= today)


def inform(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    if contract.information_date is None or contract.information_date > ctx.today:
        return False
    if not contract.is_open(ctx.today):
        contract.information_date = None
        return False
    restart(ctx, contract)
    history, customer = history_of(ctx, contract), contract.customer
    first = contract.billed_until + DAY if contract.billed_until else contract.supply_from
    electronic = customer.email and not customer.paper_bills
    if first >= ctx.today or not (electronic or history.meters[-1].smart):
        return False
    period = Period(first, ctx.today - DAY)
    so_far = tally.begin(Circumstances(ctx, history), period, None)
    used, basis = tally.close(so_far, history.curve, period).shares, reading_requests.basis(history, period.last)
    if sum(each.days for each in so_far.stretches) == period.days:
        basis = PARTLY_MEASURED if values.gaps_in(so_far.days) else MEASURED
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "billing_information",
        contract=contract,
        period=period,
        kwh=sum(used.used(period)),
        cents=costs.gross_cents(
            costs.price(contract, used, period, tally.pricing_by(so_far.circumstances, so_far.days))
        ),
        basis=basis,
        has_instalments=cycle_on(cycle_choices(ctx, contract), ctx.today) != "monthly",
    )
    return True

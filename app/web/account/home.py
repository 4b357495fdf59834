"""What a contract's first page answers: what to do, what is paid next, and where the bill is heading."""

from dataclasses import dataclass
from datetime import date

from app.billing.forecast import Forecast, forecast
from app.billing.insight import comparison, prices
from app.billing.insight.prices import Outlook
from app.billing.queries import cycle_choices, cycle_on
from app.collection import coming, refunds, transfers
from app.contracts.models import Contract
from app.metering.history import history_of
from app.metering.models import Reading
from app.ordering import progress
from app.ordering.models import Order
from app.ordering.queries import order_for
from app.payments.models import Mandate
from app.payments.queries import live_mandate
from app.platform.context import Context
from app.rules.periods import add_months
from app.service.instalment_effect import Effect, advice
from app.web.account.to_dos import Case, ToDo, to_dos


@dataclass(frozen=True)
class Payment:
    """A debit under `mandate`; without one, the customer's own payment."""

    day: date
    cents: int
    mandate: Mandate | None = None
    at_bank: bool = False
    is_booked: bool = False


@dataclass(frozen=True)
class Home:
    to_dos: list[ToDo]
    order: Order | None
    steps: list[progress.Step]
    payment: Payment | None
    refund_cents: int
    monthly: bool
    forecast: Forecast | None
    advice: Effect | None
    reading: Reading | None
    prices: Outlook | None = None
    smart: bool = False
    compares: bool = False


def home_of(ctx: Context, contract: Contract) -> Home:
    case, stage = Case(ctx, contract), contract.stage(ctx.today)
    is_new = stage in ("ordered", "upcoming")
    order = order_for(ctx, contract.agreements[0]) if is_new or stage == "refused" else None
    monthly = cycle_on(cycle_choices(ctx, contract), ctx.today) == "monthly"
    outlook = forecast(ctx, contract) if contract.is_open(ctx.today) and not (is_new or monthly) else None
    history = history_of(ctx, contract)
    refunding = contract.refund_due_date and not ctx.supplier.bills_elsewhere
    return Home(
        to_dos=to_dos(case),
        order=order,
        steps=progress.steps(ctx, contract, order) if is_new else [],
        payment=_next_payment(case),
        refund_cents=refunds.due_cents(ctx, contract) if refunding else 0,
        monthly=monthly,
        forecast=outlook,
        advice=advice(ctx, contract, outlook) if outlook else None,
        reading=next((each for each in reversed(history.readings) if each.is_true), None),
        prices=prices.outlook(ctx, contract, history) if prices.may_vary(contract, ctx.today) else None,
        smart=history.last_meter.kind == "smart",
        compares=comparison.is_offered(ctx, history),
    )


def _next_debits(ctx: Context, contract: Contract) -> list[coming.Debit]:
    """Mostly the next is within two months, and no instalment is debited before it is due."""
    for months in (2, 12):
        debits = [each for each in coming.debits(ctx, contract, months=months) if each.day >= ctx.today]
        if debits and debits[0].day <= add_months(ctx.today, months):
            break
    return debits


def _next_payment(case: Case) -> Payment | None:
    ctx, contract = case.ctx, case.contract
    if debits := _next_debits(ctx, contract):
        first = debits[0]
        together = [each for each in debits if (each.day, each.mandate.iban) == (first.day, first.mandate.iban)]
        at_bank = all(each.at_bank for each in together)
        return Payment(first.day, sum(each.cents for each in together), first.mandate, at_bank)
    own = [Payment(each.day, each.cents, is_booked=True) for each in case.transfers if each.day >= ctx.today]
    if live_mandate(ctx, contract) is None and (instalment := transfers.next_instalment(ctx, contract)):
        own.append(Payment(instalment.day, instalment.cents))
    return min(own, key=lambda each: each.day, default=None)

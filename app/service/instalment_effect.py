"""What another instalment would do to the forecast, before it is chosen."""

from dataclasses import dataclass, replace
from datetime import date

from app.billing import instalments
from app.billing.forecast import Forecast
from app.contracts.models import Contract
from app.platform.context import Context
from app.rules import deadlines
from app.rules.periods import add_months

# A forecast is no more exact than this.
ABOUT_EVEN_CENTS = 500


@dataclass(frozen=True)
class Effect:
    """`first_date` is the first day on which the new amount is due, if there is one."""

    cents: int
    first_date: date | None
    forecast: Forecast


def effect_of(ctx: Context, contract: Contract, forecast: Forecast, *, cents: int, due_day: int) -> Effect:
    demanded, last = contract.recipient.arrival(ctx.today), forecast.period.last
    first = deadlines.first_instalment_due(supply_from=contract.supply_from, demanded=demanded, due_day=due_day)
    total, days = forecast.instalments, []
    # Another due day can move an instalment into the period, or out of it.
    for each in instalments.planned(ctx, contract, add_months(max(last, first), 2)):
        if (day := each.due_date.replace(day=due_day)) >= first:
            total += (cents if day <= last else 0) - (each.cents if each.due_date <= last else 0)
            days += [day] if day <= (contract.end_date or date.max) else []
    return Effect(cents, min(days, default=None), replace(forecast, instalments=total))


def advice(ctx: Context, contract: Contract, forecast: Forecast) -> Effect | None:
    """The suggested amount, where readings support it and it brings the bill noticeably closer to even."""
    if not forecast.measured or forecast.suggestion == contract.instalment_cents:
        return None
    effect = effect_of(ctx, contract, forecast, cents=forecast.suggestion, due_day=contract.due_day)
    return effect if abs(forecast.difference) - abs(effect.forecast.difference) >= ABOUT_EVEN_CENTS else None

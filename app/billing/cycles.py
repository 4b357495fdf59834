"""Asking for monthly, quarterly or half-yearly bills (§ 40b(1) EnWG), and going back to yearly ones."""

from datetime import date

from app.billing.models import CycleChoice
from app.billing.outlook import Outlook, outlook
from app.billing.queries import cycle_choices, cycle_on
from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.i18n import N_, _
from app.metering.queries import current_meter
from app.platform import audit, documents, formatting, labels, messages
from app.platform.context import Context
from app.platform.errors import Refused
from app.rules import cycles, deadlines
from app.rules.periods import DAY, Span, add_months, first_of_month_from
from app.supplier.terms import Cycle

STARTS_OFFERED = 12
END_WITHIN_MONTHS = 24

# A cycle that was chosen in the order runs from the start of supply, wherever that day comes to lie.
FROM_THE_START = date(2000, 1, 1)


def allowed_starts(ctx: Context, contract: Contract) -> list[date]:
    lead = contract.terms_on(ctx.today).bills.cycle_notice
    first = max(deadlines.billing_cycle_from(ctx.today, lead), first_of_month_from(contract.supply_from))
    starts = (add_months(first, months) for months in range(STARTS_OFFERED))
    return [start for start in starts if contract.end_date is None or start <= contract.end_date]


def allowed_ends(ctx: Context, contract: Contract, cycle: Cycle, start: date) -> list[date]:
    """The last days of the cycle's periods, for a request that names its own end."""
    calendar_year = contract.terms_on(start).bills.year == "calendar"
    periods = cycles.billing_periods(start, cycle, calendar_year=calendar_year)
    horizon = Span(END_WITHIN_MONTHS, "month").after(start)
    ends: list[date] = []
    while (last := next(periods).period.last) < horizon:
        ends.append(last)
    return ends


def outlook_for(ctx: Context, contract: Contract, cycle: Cycle, start: date) -> Outlook:
    smart = current_meter(ctx, contract).smart
    return outlook(contract.terms_on(start), cycle, start=start, yearly_kwh=contract.yearly_kwh, smart=smart)


def check_request(ctx: Context, contract: Contract, *, cycle: Cycle, start: date) -> None:
    require_open(ctx, contract)
    starts = allowed_starts(ctx, contract)
    if start not in starts:
        raise Refused(_("Zu diesem Tag ist kein Wechsel möglich. Bitte wählen Sie einen aus der Liste."), "start")
    choices = cycle_choices(ctx, contract)
    if cycle_on(choices, start) == cycle and all(choice.start_date <= start for choice in choices):
        raise Refused(_("Dann rechnen wir ohnehin {cycle} ab.", cycle=labels.CYCLES[cycle]), "cycle")


def request(
    ctx: Context, contract: Contract, *, cycle: Cycle, start: date, end: date | None = None, meter_operator: str = ""
) -> None:
    """From `start` on, this request takes the place of whatever was asked before."""
    check_request(ctx, contract, cycle=cycle, start=start)
    if end and (cycle == "yearly" or end not in allowed_ends(ctx, contract, cycle, start)):
        raise Refused(_("Bitte wählen Sie ein Ende aus der Liste."), "end")
    choices = cycle_choices(ctx, contract)
    for choice in choices:
        choice.overtaken = choice.start_date >= start
    if cycle_on(choices, start - DAY) != cycle:
        _choose(ctx, contract, cycle, start)
    if end:
        _choose(ctx, contract, "yearly", end + DAY)
    contract.period_end = None
    meter = current_meter(ctx, contract)
    meter.operator = meter_operator or meter.operator
    facts = {
        "contract": contract,
        "meter": meter,
        "outlook": outlook_for(ctx, contract, cycle, start),
        "start": start,
        "end": end,
    }
    confirmation = documents.issue(ctx, contract.recipient, "billing_cycle", **facts)
    detail = f"{labels.CYCLES[cycle]}, {formatting.short_day(start)}"
    audit.record(ctx, contract.about, "billing_cycle.changed", N_("Abrechnungsrhythmus geändert"), detail)
    messages.send(ctx, contract.recipient, "billing_cycle", attach=[confirmation], facts=facts)


def choose_in_order(ctx: Context, contract: Contract, cycle: Cycle) -> None:
    if cycle != "yearly":
        _choose(ctx, contract, cycle, FROM_THE_START)


def _choose(ctx: Context, contract: Contract, cycle: Cycle, start: date) -> None:
    ctx.add(CycleChoice(contract_id=contract.id, cycle=cycle, start_date=start, requested_at=ctx.now))

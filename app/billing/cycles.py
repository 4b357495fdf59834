"""Asking for monthly, quarterly or half-yearly bills (§ 40b(1) EnWG), and going back to yearly ones."""

from datetime import date, timedelta

from sqlmodel import col, select

from app.billing import instalments, schedule
from app.billing.connection.charges import connections_of, sheet_of
from app.billing.models import CycleChoice
from app.billing.outlook import Outlook, outlook
from app.billing.projection import project
from app.billing.queries import FROM_THE_START as FROM_THE_START
from app.billing.queries import chosen_cycles, cycle_choices, cycle_on, is_dynamic_on
from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.i18n import N_, _
from app.metering import meters
from app.metering.models import ReadingRequest
from app.metering.queries import current_meter
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import documents, messages
from app.platform.rendering import formatting, labels
from app.rules import cycles, deadlines
from app.rules.periods import DAY, Span, add_months, first_of_month_from
from app.supplier.terms import Cycle

STARTS_OFFERED = 12
END_WITHIN_MONTHS = 24

OWN_OPERATOR = N_("Kunde nennt eigenen Messstellenbetreiber: prüfen und in den Zählerdaten erfassen")


def allowed_starts(ctx: Context, contract: Contract) -> list[date]:
    lead = contract.terms_on(ctx.today).bills.cycle_notice
    first = max(deadlines.billing_cycle_from(ctx.today, lead), first_of_month_from(contract.supply_from))
    starts = (add_months(first, months) for months in range(STARTS_OFFERED))
    billed, end = cycle_choices(ctx, contract), contract.end_date or date.max
    return [start for start in starts if start <= end and not is_dynamic_on(billed, start)]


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
    smart, connections = current_meter(ctx, contract).smart, connections_of(ctx, contract)
    terms = contract.terms_on(start)
    return outlook(terms, cycle, start=start, yearly_kwh=contract.yearly_kwh, smart=smart, connections=connections)


def outlook_before(ctx: Context, contract: Contract, start: date) -> Outlook:
    """For the cycle that goes on if nothing changes at `start`."""
    return outlook_for(ctx, contract, cycle_on(chosen_cycles(ctx, contract), start - DAY), start)


def choices_after(ctx: Context, contract: Contract, cycle: Cycle, start: date, end: date | None) -> list[CycleChoice]:
    """Those that would stand after this request. The new ones are not stored."""
    choices = [choice for choice in chosen_cycles(ctx, contract) if choice.start_date < start]
    if cycle_on(choices, start) != cycle:
        choices.append(_choice(ctx, contract, cycle, start))
    return [*choices, _choice(ctx, contract, "yearly", end + DAY)] if end else choices


def check_request(ctx: Context, contract: Contract, *, cycle: Cycle, start: date) -> None:
    require_open(ctx, contract)
    starts = allowed_starts(ctx, contract)
    if start not in starts:
        raise Refused(_("Zu diesem Tag ist kein Wechsel möglich. Bitte wählen Sie einen aus der Liste."), "start")
    choices = chosen_cycles(ctx, contract)
    if cycle_on(choices, start) == cycle and all(choice.start_date <= start for choice in choices):
        raise Refused(
            _(
                "Dann rechnen wir ohnehin {cycle} ab. Für einen Wechsel wählen Sie bitte einen anderen Rhythmus.",
                cycle=labels.CYCLES[cycle],
            ),
            "cycle",
        )


def request(
    ctx: Context,
    contract: Contract,
    *,
    cycle: Cycle,
    start: date,
    end: date | None = None,
    meter_operator: str = "",
    operator_code: str = "",
) -> None:
    """From `start` on, this request takes the place of whatever was asked before."""
    check_request(ctx, contract, cycle=cycle, start=start)
    if end and (cycle == "yearly" or end not in allowed_ends(ctx, contract, cycle, start)):
        raise Refused(_("Bitte wählen Sie ein Ende aus der Liste."), "end")
    choices = choices_after(ctx, contract, cycle, start, end)
    for choice in chosen_cycles(ctx, contract):
        choice.overtaken = choice.start_date >= start
    ctx.db.add_all(choices)
    _reschedule(ctx, contract)
    meter = current_meter(ctx, contract)
    if meter_operator and not meter.operator and sheet_of(contract, start).metering:
        # The metering charge would go, also for the past, so staff find out from which day.
        detail = f"{meter_operator} {operator_code}".strip()
        tasks.add_chore(ctx, contract.about, OWN_OPERATOR, due=ctx.today + timedelta(days=7), detail=detail)
    elif operator_code or meter_operator not in ("", meter.operator):
        meters.name_operator(meter, meter_operator or meter.operator, operator_code)
    facts = {
        "contract": contract,
        "meter": meter,
        "outlook": outlook_for(ctx, contract, cycle, start),
        "plan": project(ctx, contract, choices, start),
        "start": start,
        "end": end,
    }
    confirmation = documents.issue(ctx, contract.recipient, "billing_cycle", **facts)
    detail = f"{labels.CYCLES[cycle]}, {formatting.short_day(start)}"
    audit.record(ctx, contract.about, "billing_cycle.changed", N_("Abrechnungsrhythmus geändert"), detail)
    messages.send(ctx, contract.recipient, "billing_cycle", attach=[confirmation], facts=facts)


def open_request(ctx: Context, contract: Contract) -> CycleChoice | None:
    """The last change that was asked for and has not begun. The end that a request names is no request of its own."""
    choices = chosen_cycles(ctx, contract) if contract.is_open(ctx.today) else []
    asked = [each for each in choices if not any(_is_end_of(other, each) for other in choices)]
    return asked[-1] if asked and asked[-1].start_date > ctx.today else None


def take_back(ctx: Context, contract: Contract, *, start: date) -> None:
    """The cycle before it goes on, up to the end that was agreed for that one."""
    latest = open_request(ctx, contract)
    if latest is None or latest.start_date != start:
        raise Refused(_("Dieser Wechsel hat schon begonnen oder gilt nicht mehr. Bitte wählen Sie den Rhythmus neu."))
    for choice in chosen_cycles(ctx, contract):
        choice.overtaken = choice.start_date >= start
    ctx.db.flush()
    end = _restore_end(ctx, contract)
    _reschedule(ctx, contract)
    summary = N_("Wechsel des Abrechnungsrhythmus zurückgenommen")
    audit.record(ctx, contract.about, "billing_cycle.changed", summary, formatting.short_day(start))
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "billing_cycle_taken_back",
        contract=contract,
        start=start,
        end=end,
        outlook=outlook_before(ctx, contract, start),
        instalment=next((each for each in instalments.coming_year(ctx, contract) if each.due_date >= start), None),
    )


def choose_in_order(ctx: Context, contract: Contract, cycle: Cycle) -> None:
    if cycle != "yearly":
        ctx.add(_choice(ctx, contract, cycle, FROM_THE_START))


def _choice(ctx: Context, contract: Contract, cycle: Cycle, start: date) -> CycleChoice:
    return CycleChoice(contract_id=contract.id, cycle=cycle, start_date=start, requested_at=ctx.now)


def _is_end_of(choice: CycleChoice, other: CycleChoice) -> bool:
    together = choice.requested_at == other.requested_at and FROM_THE_START < choice.start_date < other.start_date
    return together and other.cycle == "yearly" != choice.cycle


def _restore_end(ctx: Context, contract: Contract) -> date | None:
    """Returns the last day of the cycle that goes on, if its request named one."""
    query = select(CycleChoice).where(CycleChoice.contract_id == contract.id, CycleChoice.start_date > ctx.today)
    for before in chosen_cycles(ctx, contract)[-1:]:
        for choice in ctx.db.exec(query.order_by(col(CycleChoice.id))).all():
            if choice.id > before.id and _is_end_of(before, choice):
                choice.overtaken = False
                return choice.start_date - DAY
    return None


def _reschedule(ctx: Context, contract: Contract) -> None:
    """A reading that was asked for a bill which will not come is not pressed for, and not estimated."""
    ctx.db.flush()
    contract.period_end, due = None, schedule.next_period(ctx, contract)
    asked = select(ReadingRequest).where(
        ReadingRequest.contract_id == contract.id, ReadingRequest.purpose == "billing", ReadingRequest.state == "open"
    )
    for request in ctx.db.exec(asked).all():
        if due and request.target_date < due.period.last:
            ctx.db.delete(request)

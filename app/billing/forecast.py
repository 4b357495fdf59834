"""Where the running period is heading, and changing the instalment to suit."""

from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction

from sqlmodel import select

from app.billing import costs, instalments, schedule
from app.billing.bonuses import standing
from app.billing.circumstances import Circumstances
from app.billing.models import InstalmentWish
from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.i18n import N_, _
from app.metering.history import history_of
from app.payments.ledger import account_of
from app.payments.queries import live_mandate
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.tasks import TaskKind
from app.rules import deadlines, money
from app.rules.periods import Period, add_months

WISH = TaskKind("instalment", N_("Niedrigeren Abschlag prüfen"))
DECIDE_WITHIN = timedelta(days=7)


@dataclass(frozen=True)
class Forecast:
    """`difference` is positive where the customer will owe. `lowest` and `highest` bound the corridor.

    The `bonus` on the period's bill is no reason for another instalment, so only `result` counts it.
    """

    period: Period
    cost: int
    instalments: int
    measured: bool
    suggestion: int
    lowest: int
    highest: int
    bonus: int = 0

    @property
    def difference(self) -> int:
        return self.cost - self.instalments

    @property
    def result(self) -> int:
        return self.difference - self.bonus


def forecast(ctx: Context, contract: Contract) -> Forecast | None:
    due = schedule.next_period(ctx, contract)
    if due is None or contract.state != "concluded" or due.cycle == "monthly":
        return None
    history, period = history_of(ctx, contract), due.period
    cost = costs.gross_cents(costs.price(contract, history.curve, period, Circumstances(ctx, history)))
    booked = sum(
        each.cents
        for each in account_of(ctx, contract).standing
        if each.kind == "instalment" and each.due_date in period
    )
    if ctx.supplier.bills_elsewhere:
        # The other system's ledger is not here, so the months that are over count at today's amount.
        days = (add_months(period.first.replace(day=contract.due_day), months) for months in range(13))
        booked = contract.instalment_cents * sum(day in period and day < ctx.today for day in days)
    planned = instalments.planned(ctx, contract, period.last)
    changeable = [each for each in planned if each.due_date >= deadlines.PAYMENT_PERIOD.after(ctx.today)]
    total = booked + sum(each.cents for each in planned)
    usual, bills = instalments.calculated_cents(ctx, contract, history.yearly_kwh), contract.terms_on(ctx.today).bills
    lowest, highest = (
        max(money.round_half_up(Fraction(usual * percent, 10_000)), 1) * 100
        for percent in (100 - bills.instalment_cut_percent, 100 + bills.instalment_raise_percent)
    )
    # What would even the period out, as far as the corridor allows.
    evening = (
        money.instalment_cents(cost - total + sum(each.cents for each in changeable), len(changeable))
        if changeable
        else usual
    )
    current = contract.instalment_cents
    return Forecast(
        period,
        cost,
        total,
        history.measured_yearly is not None,
        min(max(evening, lowest), highest),
        min(lowest, current),
        max(highest, current),
        standing.expected_cents(ctx, contract, period),
    )


def change_instalment(ctx: Context, contract: Contract, *, cents: int, due_day: int, reason: str) -> bool:
    """True if it was changed at once; False if staff must decide."""
    require_open(ctx, contract)
    outlook = forecast(ctx, contract)
    if outlook is None:
        raise Refused(_("Für diesen Vertrag gibt es zurzeit keine Abschläge."))
    if contract.prepays and due_day != contract.due_day:
        raise Refused(_("Eine Vorauszahlung ist immer am Monatsersten fällig."), "due_day")
    if cents > outlook.highest and not ctx.by_staff:
        raise Refused(
            _("Mehr als {amount} im Monat sind nicht nötig.", amount=formatting.eur(outlook.highest)), "amount"
        )
    if cents < outlook.lowest and not ctx.by_staff:
        if not reason:
            raise Refused(
                _("Unter {amount} brauchen wir einen Grund.", amount=formatting.eur(outlook.lowest)), "reason"
            )
        _withdraw_wishes(ctx, contract)
        wish = ctx.add(InstalmentWish(contract_id=contract.id, cents=cents, due_day=due_day, reason=reason))
        WISH.open(ctx, contract.about, wish.id, due=ctx.today + DECIDE_WITHIN, detail=formatting.eur(cents))
        audit.record(
            ctx, contract.about, "instalment.wished", N_("Niedrigeren Abschlag beantragt"), formatting.eur(cents)
        )
        return False
    _withdraw_wishes(ctx, contract)
    instalments.set_plan(ctx, contract, cents, due_day=due_day)
    audit.record(ctx, contract.about, "instalment.changed", N_("Abschlag geändert"), formatting.eur(cents))
    announce_plan(ctx, contract)
    return True


def decide_wish(ctx: Context, contract: Contract, wish: InstalmentWish, *, accept: bool, reason: str) -> None:
    if wish.decided:
        raise Refused(_("Darüber wurde schon entschieden."))
    if accept:
        change_instalment(ctx, contract, cents=wish.cents, due_day=wish.due_day, reason=reason)
        return
    if not reason:
        raise Refused(_("Bitte nennen Sie den Grund. Er steht in der Nachricht an den Kunden."), "reason")
    _withdraw_wishes(ctx, contract)
    audit.record(ctx, contract.about, "instalment.refused", N_("Niedrigeren Abschlag abgelehnt"), reason)
    messages.send(ctx, contract.recipient, "instalment_refused", contract=contract, reason=reason)


def announce_plan(ctx: Context, contract: Contract) -> None:
    plan = [(each.due_date, each.cents) for each in instalments.coming_year(ctx, contract)]
    messages.send_with_copy(
        ctx, contract.recipient, "instalment_plan", contract=contract, plan=plan, mandate=live_mandate(ctx, contract)
    )


def open_wishes(ctx: Context, contract: Contract) -> list[InstalmentWish]:
    return [
        wish
        for wish in ctx.db.exec(select(InstalmentWish).where(InstalmentWish.contract_id == contract.id))
        if not wish.decided
    ]


def _withdraw_wishes(ctx: Context, contract: Contract) -> None:
    for wish in open_wishes(ctx, contract):
        wish.decided = True
        WISH.close(ctx, wish.id)

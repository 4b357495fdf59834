"""What a customer is behind with, as the law counts it; disputes; and payment plans."""

from dataclasses import dataclass
from datetime import date, timedelta

from app.billing import instalments
from app.billing.queries import cycle_choices, cycle_on
from app.collection import cut_offs, half_booked
from app.collection.models import Dispute, PaymentPlan
from app.collection.queries import (
    ANNOUNCEMENT_KIND,
    OFFER_KIND,
    REMINDER_KIND,
    THREAT_KIND,
    claims_to_be_debited,
    contracts_in_dunning,
    disputes_of,
    dunning_of,
    plan_of,
)
from app.contracts.models import Contract
from app.contracts.summary import summary_of
from app.i18n import N_, _
from app.payments import arrangements, ledger
from app.payments.arrangements import plan_rates as plan_rates
from app.platform import audit, checkpoints
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages, periods
from app.platform.rendering import formatting
from app.rules import arrears as rules
from app.rules.deadlines import PAYMENT_PERIOD
from app.rules.periods import month_end

DAYS_OF_POST = timedelta(days=7)
_NEEDED_LETTERS = (REMINDER_KIND, THREAT_KIND, ANNOUNCEMENT_KIND, OFFER_KIND)


@dataclass(frozen=True)
class Arrears:
    items: list[ledger.OpenItem]
    disputed: int
    deferred: int
    threshold: int
    credit: int = 0

    @property
    def set_aside(self) -> int:
        """Disputed and deferred amounts do not count (§ 41f(3) EnWG)."""
        return min(self.disputed + self.deferred, sum(item.cents for item in self.items))

    @property
    def covered(self) -> int:
        """By money that waits for an instalment or a refund. Nobody is behind with what we hold."""
        return min(self.credit, sum(item.cents for item in self.items) - self.set_aside)

    @property
    def cents(self) -> int:
        return sum(item.cents for item in self.items) - self.set_aside - self.covered


def arrears_of(ctx: Context, contract: Contract) -> Arrears:
    """A claim that is ours to debit is not late, and neither is a deposit."""
    account = ledger.account_of(ctx, contract)
    on_its_way = claims_to_be_debited(ctx, contract, account)
    # What was taken over from another system is not chased before our first bill has named it and fallen due.
    bills = [account.item(each) for each in account.standing if each.kind == "bill"]
    named = any(
        each.is_late(ctx.today) and PAYMENT_PERIOD.after(each.entry.booked_date) < ctx.today - DAYS_OF_POST
        for each in bills
    )
    unchased = ("deposit",) if named else ledger.APART
    items = [
        item
        for item in account.open_items
        if item.is_late(ctx.today) and item.entry.id not in on_its_way and item.entry.kind not in unchased
    ]
    summary = summary_of(contract, contract.agreement_on(ctx.today), priced_on=ctx.today)
    this_month = [
        each.cents
        for each in account.standing
        if each.kind == "instalment" and month_end(each.due_date) == month_end(ctx.today)
    ]
    this_month += [each.cents for each in instalments.planned(ctx, contract, month_end(ctx.today))]
    monthly_bills = cycle_on(cycle_choices(ctx, contract), ctx.today) == "monthly"
    instalment = 0 if monthly_bills else max(this_month, default=contract.instalment_cents)
    # Disputing a claim that is not late does not lessen the others.
    not_late = {item.entry.id for item in account.open_items if item not in items}
    return Arrears(
        items,
        disputed=arrangements.disputed_cents(ctx, contract, without=not_late),
        deferred=arrangements.deferred_cents(ctx, contract),
        credit=account.credit,
        threshold=rules.threshold(instalment_cents=instalment, yearly_cents=summary.yearly_cents),
    )


def justify_notice(ctx: Context, contract: Contract) -> bool:
    """Whether arrears are still a ground to end the contract (§ 21 StromGVV)."""
    behind = arrears_of(ctx, contract)
    return behind.cents >= behind.threshold and not contract.hardship


def allow_disconnection(ctx: Context, contract: Contract) -> bool:
    """The grounds of § 41f(1) to (3) and § 41g(1) EnWG. The disconnection's own fee is none."""
    behind, plan, fee = arrears_of(ctx, contract), plan_of(ctx, contract), cut_offs.fee_of(ctx, contract)
    cents = behind.cents - sum(item.cents for item in behind.items if item.entry is fee)
    protected = contract.hardship or (plan is not None and plan.state == "accepted")
    return contract.is_open(ctx.today) and cents >= behind.threshold and not protected


def review_orders(ctx: Context, contracts: list[Contract]) -> None:
    dunned = contracts_in_dunning(ctx, [contract.id for contract in contracts])
    for contract in contracts:
        if contract.id in dunned:
            review_order(ctx, contract)


def review_order(ctx: Context, contract: Contract) -> None:
    """Call this after whatever may take the grounds from a disconnection that is ordered."""
    dunning = dunning_of(ctx, contract)
    if dunning is None or dunning.stage != "disconnected":
        return
    # § 41g(4) EnWG
    told = dunning.welfare_date
    too_soon = told is not None and ctx.today < rules.after_working_days(told, ctx.supplier.calendar)
    if allow_disconnection(ctx, contract) and not (too_soon or periods.any_awaited(ctx, _NEEDED_LETTERS, dunning.id)):
        return
    if cut_offs.is_with_us(ctx, contract):
        cut_offs.withdraw(ctx, contract, dunning)
    elif must_reconnect(ctx, contract) or not cut_offs.is_carried_out(ctx, contract):
        cut_offs.CALL_OFF.open(ctx, contract.about, contract.id, due=ctx.today)


def must_reconnect(ctx: Context, contract: Contract) -> bool:
    """§ 41f(7) EnWG"""
    return contract.hardship or not arrears_of(ctx, contract).cents


def dispute(ctx: Context, contract: Contract, cents: int) -> Dispute:
    if cents + arrangements.disputed_cents(ctx, contract) > contract.balance_cents:
        raise Refused(_("So viel ist nicht offen."), "amount")
    return set_aside(ctx, contract, Dispute(contract_id=contract.id, cents=cents))


def set_aside(ctx: Context, contract: Contract, disputed: Dispute) -> Dispute:
    ctx.add(disputed)
    audit.record(ctx, contract.about, "arrears.disputed", N_("Betrag bestritten"), formatting.eur(disputed.cents))
    review_order(ctx, contract)
    return disputed


def settle_disputes(ctx: Context, contract: Contract, only: list[Dispute] | None = None) -> None:
    for each in disputes_of(ctx, contract) if only is None else only:
        each.settled = True
    audit.record(ctx, contract.about, "arrears.dispute_settled", N_("Streit ist geklärt"))


def offer_plan(ctx: Context, contract: Contract, *, paper: bool = False) -> None:
    """At once, so always within the week of § 41g(1) EnWG; and in special contracts too."""
    plan, cents = plan_of(ctx, contract), arrears_of(ctx, contract).cents
    if not cents or (plan and plan.state == "accepted"):
        raise Refused(_("Es gibt keinen Rückstand, für den wir Raten anbieten können."))
    plan = plan or PaymentPlan(contract_id=contract.id, cents=cents, months=0)
    plan.cents, plan.months = cents, rules.plan_months(cents)[6]
    audit.record(ctx, contract.about, "plan.offered", N_("Ratenzahlung angeboten"), formatting.eur(cents))
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "payment_plan",
        paper=paper,
        contract=contract,
        plan=ctx.add(plan),
        months=rules.plan_months(cents),
        rates=[],
    )


def accept_plan(ctx: Context, contract: Contract, months: int) -> None:
    plan = plan_of(ctx, contract)
    if plan is None or plan.state != "offered" or months not in rules.plan_months(plan.cents):
        raise Refused(_("Dieses Angebot gilt nicht mehr."))
    plan.cents = min(plan.cents, arrears_of(ctx, contract).cents)
    if not plan.cents:
        raise Refused(_("Es gibt keinen Rückstand, für den wir Raten anbieten können."))
    plan.state, plan.months, plan.accepted_date = "accepted", months, ctx.today
    # If the plan fails, a new letter must announce a disconnection (§ 41g(1) EnWG).
    if (dunning := dunning_of(ctx, contract)) and dunning.stage == "announced":
        dunning.stage, dunning.disconnection_date = "threatened", None
        for name in (ANNOUNCEMENT_KIND, OFFER_KIND):
            periods.KINDS[name].call_off(ctx, dunning.id)
    audit.record(ctx, contract.about, "plan.accepted", N_("Ratenzahlung vereinbart"), formatting.eur(plan.cents))
    messages.send_with_copy(
        ctx, contract.recipient, "payment_plan", contract=contract, plan=plan, rates=plan_rates(plan)
    )
    review_order(ctx, contract)


def follow_plan(ctx: Context, contract: Contract, plan: PaymentPlan, behind: Arrears) -> None:
    """A bill takes the place of unpaid instalments. The plan goes on, and the customer is told so."""
    account = ledger.account_of(ctx, contract)
    bills = [
        item.entry
        for item in account.open_items
        if item.entry.kind == "bill" and item.entry.booked_date >= (plan.accepted_date or date.max)
    ]
    if not behind.items and not (bills and behind.deferred):
        plan.state = "ended"
    elif bills and behind.deferred and checkpoints.first_time(ctx, "plan goes on", bills[-1].id):
        rates = [(day, cents) for day, cents in plan_rates(plan) if day >= ctx.today]
        messages.send(ctx, contract.recipient, "plan_goes_on", contract=contract, rates=rates, deferred=behind.deferred)


def end_broken_plan(ctx: Context, contract: Contract) -> None:
    half_booked.require_no_money_awaited(ctx)
    plan = plan_of(ctx, contract)
    if plan is None or plan.state != "accepted" or not arrears_of(ctx, contract).cents:
        raise Refused(_("Die Raten und Abschläge sind pünktlich bezahlt."))
    plan.state = "ended"
    audit.record(ctx, contract.about, "plan.broken", N_("Ratenzahlung ist gescheitert"))

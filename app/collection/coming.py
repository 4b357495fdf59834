"""The debits that a customer can expect: those at the bank, and those that the coming runs will make."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from app.billing import instalments
from app.collection import advance_notices
from app.collection.advance_notices import ANNOUNCE_AHEAD as ANNOUNCE_AHEAD
from app.collection.queries import debitable
from app.contracts.models import Contract
from app.i18n import speaking
from app.payments import arrangements, ledger, payouts
from app.payments.models import Mandate
from app.payments.queries import live_mandate, pending_debits
from app.platform.clock import BERLIN, local_date
from app.platform.context import Context
from app.platform.rendering import formatting
from app.rules.calendars import target_day_from
from app.rules.periods import DAY, Span, add_months

COLLECT_AHEAD = timedelta(days=7)
MANDATE_LIFETIME = Span(36, "month")


@dataclass(frozen=True)
class Debit:
    """`mandate` names the account that it hits. `text` is German, as on the bank statement.

    One that is `at_bank` stands in a file and keeps its mandate, even where that has ended since. Its day may be past.
    """

    day: date
    cents: int
    mandate: Mandate
    text: str
    kind: str
    at_bank: bool = False


def earliest_collection(ctx: Context) -> date:
    """One TARGET day after the bank takes the file, which past its cut-off hour is not today."""
    late = ctx.now.astimezone(BERLIN).hour >= ctx.supplier.payment.cut_off_hour
    return target_day_from(target_day_from(ctx.today + DAY if late else ctx.today) + DAY)


def has_lapsed(mandate: Mandate, day: date) -> bool:
    return day > MANDATE_LIFETIME.after(mandate.last_used_date or local_date(mandate.signed_at))


class Arranged(NamedTuple):
    plan: arrangements.PaymentPlan | None
    disputed_cents: int


class Room:
    """What may still be debited from one contract, and when. The run and the customer's pages both ask here."""

    def __init__(self, ctx: Context, contract: Contract, mandate: Mandate, arranged: Arranged | None = None) -> None:
        """`arranged` is given by whoever has read it for many contracts."""
        self.ctx, self.contract, self.mandate, self.earliest = ctx, contract, mandate, earliest_collection(ctx)
        plan, self.disputed = arranged or (
            arrangements.plan_of(ctx, contract),
            arrangements.disputed_cents(ctx, contract),
        )
        self.promised = payouts.promised_cents(ctx, contract)
        self.rates = arrangements.plan_rates(plan)
        self.cents = contract.balance_cents + self.promised

    def booked(self, account: ledger.Account) -> Iterator[tuple[ledger.OpenItem, date]]:
        ctx, contract = self.ctx, self.contract
        at_bank = sum(each.cents for each in pending_debits(ctx, contract).values()) if account.entries else 0
        return self.claimed(debitable(ctx, contract, account) if account.open_items else [], at_bank=at_bank)

    def claimed(self, claims: list[ledger.OpenItem], *, at_bank: int) -> Iterator[tuple[ledger.OpenItem, date]]:
        """Each debitable claim with the cents and the day of its debit, in the order of the runs that take them."""
        self.cents -= at_bank
        dated = []
        for item in reversed(claims):
            entry = item.entry
            named = item.cents if entry.announced_cents is None else min(item.cents, entry.announced_cents)
            if told := advance_notices.first_day(self.ctx, self.mandate, entry, named):
                dated.append((max(self.day_of(item.due_date, entry.announced_date), told), item, named))
        for day, item, named in sorted(dated, key=lambda each: self._run_for(each[0])):
            # A bill has named its amount with the plan in mind.
            if cents := self.take(day, named, minds_the_plan=item.entry.announced_cents is not None):
                yield ledger.OpenItem(item.entry, cents, item.demand), day

    def day_of(self, due: date, announced: date | None) -> date:
        told = max(announced or date.min, local_date(self.mandate.signed_at))
        return target_day_from(max(due, told + ANNOUNCE_AHEAD, self.earliest))

    def take(self, day: date, wanted: int, *, minds_the_plan: bool = False) -> int:
        """Nothing that is on its way already, that a plan defers, or that is disputed."""
        deferred = sum(cents for due, cents in self.rates if due >= self._run_for(day) - ANNOUNCE_AHEAD)
        spare = self.cents if minds_the_plan else self.cents - deferred
        cents = min(wanted, spare)
        if not 0 < cents <= spare - self.disputed:
            return 0
        self.cents -= cents
        return cents

    def _run_for(self, day: date) -> date:
        return self.ctx.today if day <= self.earliest + COLLECT_AHEAD else day - COLLECT_AHEAD


def debits(ctx: Context, contract: Contract, *, months: int = 12) -> list[Debit]:
    """The earliest first, if nothing else is paid or billed and each run is made in time.

    Instalments that fall due after so many `months` are left out.
    """
    account, mandate = ledger.account_of(ctx, contract), live_mandate(ctx, contract)
    entries = {entry.id: entry for entry in account.entries}
    found = [
        Debit(
            each.day, each.cents, ctx.db.get_one(Mandate, each.mandate_id), entries[key].text, entries[key].kind, True
        )
        for key, each in (pending_debits(ctx, contract) if entries else {}).items()
    ]
    if mandate and not has_lapsed(mandate, earliest_collection(ctx)):
        if ctx.supplier.bills_elsewhere:
            found += _by_the_other_system(ctx, contract, mandate, months)
        else:
            found += _by_our_runs(ctx, contract, account, mandate, months)
    return sorted(found, key=lambda each: each.day)


def _by_the_other_system(ctx: Context, contract: Contract, mandate: Mandate, months: int) -> Iterator[Debit]:
    for each in instalments.planned(ctx, contract, add_months(ctx.today, months)):
        yield Debit(target_day_from(each.due_date), each.cents, mandate, _text(each), "instalment")


def _by_our_runs(
    ctx: Context, contract: Contract, account: ledger.Account, mandate: Mandate, months: int
) -> Iterator[Debit]:
    """The open claims, and then the instalments that are not booked yet."""
    room = Room(ctx, contract, mandate)
    for item, day in room.booked(account):
        yield Debit(day, item.cents, mandate, item.entry.text, item.entry.kind)
    credit = max(account.credit - room.promised, 0)
    for each in instalments.planned(ctx, contract, add_months(ctx.today, months)):
        if each.due_date <= (contract.billed_until or date.min):
            continue
        day, covered = room.day_of(each.due_date, each.announced_date), min(credit, each.cents)
        credit -= covered
        room.cents += each.cents
        if cents := room.take(day, each.cents - covered):
            yield Debit(day, cents, mandate, _text(each), "instalment")


def _text(instalment: instalments.Instalment) -> str:
    with speaking("de"):
        return f"Abschlag {formatting.month_name(instalment.due_date.month)} {instalment.due_date.year}"

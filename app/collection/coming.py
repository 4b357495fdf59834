"""The debits that a customer can expect: those at the bank, and those that the coming runs will make."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from app.billing import instalments
from app.collection import runs
from app.collection.queries import debitable
from app.contracts.models import Contract
from app.i18n import speaking
from app.payments import arrangements, ledger, payouts
from app.payments.models import Mandate
from app.payments.queries import live_mandate, pending_debits
from app.platform import formatting
from app.platform.clock import local_date
from app.platform.context import Context
from app.rules.calendars import target_day_from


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


def debits(ctx: Context, contract: Contract) -> list[Debit]:
    """Those of the coming year, the earliest first, if nothing else is paid or billed and each run is made in time."""
    account, mandate = ledger.account_of(ctx, contract), live_mandate(ctx, contract)
    entries = {entry.id: entry for entry in account.entries}
    found = [
        Debit(
            each.day, each.cents, ctx.db.get_one(Mandate, each.mandate_id), entries[key].text, entries[key].kind, True
        )
        for key, each in (pending_debits(ctx, contract) if entries else {}).items()
    ]
    if mandate and not runs.has_lapsed(mandate, runs.earliest_collection(ctx)):
        if ctx.supplier.bills_elsewhere:
            found += _by_the_other_system(ctx, contract, mandate)
        else:
            found += _by_our_runs(ctx, contract, account, mandate, at_bank=sum(each.cents for each in found))
    return sorted(found, key=lambda each: each.day)


def _by_the_other_system(ctx: Context, contract: Contract, mandate: Mandate) -> Iterator[Debit]:
    for each in instalments.coming_year(ctx, contract):
        yield Debit(target_day_from(each.due_date), each.cents, mandate, _text(each), "instalment")


def _by_our_runs(
    ctx: Context, contract: Contract, account: ledger.Account, mandate: Mandate, *, at_bank: int
) -> Iterator[Debit]:
    """Follows `runs`, without its limit of a week, and goes on to the instalments that are not booked yet."""
    earliest, promised = runs.earliest_collection(ctx), payouts.promised_cents(ctx, contract)
    disputed = arrangements.disputed_cents(ctx, contract)
    rates = arrangements.plan_rates(arrangements.plan_of(ctx, contract))
    room = contract.balance_cents + promised - at_bank

    def day_of(due: date, announced: date | None) -> date:
        told = max(announced or date.min, local_date(mandate.signed_at))
        return target_day_from(max(due, told + runs.ANNOUNCE_AHEAD, earliest))

    def run_for(day: date) -> date:
        return ctx.today if day <= earliest + runs.COLLECT_AHEAD else day - runs.COLLECT_AHEAD

    def take(day: date, open_cents: int, named: int | None = None) -> int:
        deferred = sum(cents for due, cents in rates if due >= run_for(day) - runs.ANNOUNCE_AHEAD)
        spare = room - deferred if named is None else room
        cents = min(open_cents, spare, open_cents if named is None else named)
        return cents if 0 < cents <= spare - disputed else 0

    items = reversed(debitable(ctx, contract, account) if account.open_items else [])
    dated = [(day_of(item.entry.due_date, item.entry.announced_date), item) for item in items]
    for day, item in sorted(dated, key=lambda each: run_for(each[0])):
        if cents := take(day, item.cents, item.entry.announced_cents):
            room -= cents
            yield Debit(day, cents, mandate, item.entry.text, item.entry.kind)
    credit = max(account.credit - promised, 0)
    for each in instalments.coming_year(ctx, contract):
        if each.due_date <= (contract.billed_until or date.min):
            continue
        day, covered = day_of(each.due_date, each.announced_date), min(credit, each.cents)
        credit, room = credit - covered, room + each.cents
        if cents := take(day, each.cents - covered):
            room -= cents
            yield Debit(day, cents, mandate, _text(each), "instalment")


def _text(instalment: instalments.Instalment) -> str:
    with speaking("de"):
        return f"Abschlag {formatting.month_name(instalment.due_date.month)} {instalment.due_date.year}"

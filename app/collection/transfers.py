"""What a customer has to pay by themselves, and by when."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import select

from app.billing import instalments
from app.collection.arrears import arrears_of
from app.collection.queries import claims_to_be_debited
from app.contracts.models import Contract
from app.payments import arrangements, ledger, payouts
from app.payments.models import Instruction
from app.platform.context import Context
from app.platform.storage.prepared import prepared

ASK_FOR_RATE_AHEAD = timedelta(days=14)


@dataclass(frozen=True)
class Transfer:
    """All that is late is one transfer, on the day that the oldest part was due."""

    day: date
    cents: int
    after_return: bool = False


def open_transfers(ctx: Context, contract: Contract) -> list[Transfer]:
    """The earliest first. Without what is debited or disputed; of what a plan defers, only a rate that is near."""
    account = ledger.account_of(ctx, contract)
    if not account.open_items:
        return []
    debited = claims_to_be_debited(ctx, contract, account)
    items = [item for item in account.open_items if item.entry.id not in debited]
    if not items:
        return []
    behind = arrears_of(ctx, contract)
    # What was taken over from another system is asked for only once it counts as arrears.
    items = [item for item in items if item.entry.kind != "opening" or item in behind.items]
    left = {item.entry.id: item.cents for item in items}

    def take_off(cents: int, among: list[ledger.OpenItem]) -> int:
        rest = cents
        for item in among:
            taken = min(rest, left[item.entry.id])
            left[item.entry.id], rest = left[item.entry.id] - taken, rest - taken
        return cents - rest

    take_off(behind.disputed, items)
    # A bill takes the place of the instalments that a plan was made for.
    deferred = take_off(behind.deferred, [each for each in items if each in behind.items or each.entry.kind == "bill"])
    take_off(behind.credit, behind.items)

    sums, returned, after_return = Counter[date](), set(_returned(ctx.db, contract.id)), set()
    grace = contract.remind_from if contract.remind_from and contract.remind_from >= ctx.today else date.min
    for item in (item for item in items if left[item.entry.id]):
        came_back = item.entry.id in returned
        day = max(item.due_date, grace) if came_back or item in behind.items else item.due_date
        day = min([day, *sums]) if day < ctx.today else day
        sums[day] += left[item.entry.id]
        after_return |= {day} if came_back else set()
    # What was paid ahead on a plan has paid its earliest rates.
    for day, cents in reversed(arrangements.plan_rates(arrangements.plan_of(ctx, contract))):
        owed = min(cents, deferred)
        deferred -= owed
        if owed and ctx.today <= day <= ctx.today + ASK_FOR_RATE_AHEAD:
            sums[day] += owed
    return [Transfer(day, cents, day in after_return) for day, cents in sorted(sums.items())]


def next_instalment(ctx: Context, contract: Contract) -> Transfer | None:
    """The first that is not booked yet and that a credit does not cover."""
    credit = max(ledger.account_of(ctx, contract).credit - payouts.promised_cents(ctx, contract), 0)
    for each in instalments.coming_year(ctx, contract):
        if each.cents > credit:
            return Transfer(each.due_date, each.cents - credit)
        credit -= each.cents
    return None


@prepared
def _returned(contract_id: int) -> Executable:
    return select(Instruction.entry_id).where(Instruction.contract_id == contract_id, Instruction.state == "returned")

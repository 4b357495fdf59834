"""Storing which money settles which claim. What is stored is undone only by a later entry."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date

from app.contracts.models import Contract
from app.payments import payouts
from app.payments.account import Account, Cleared, account_of
from app.payments.models import Clearing, Entry
from app.payments.queries import cents_at_bank
from app.platform.context import Context
from app.platform.storage.database import insert_many
from app.rules import clearing as rules
from app.rules.periods import add_months


def pair(ctx: Context, one: Entry, other: Entry, cents: int) -> None:
    """Clear a credit and a claim, given in either order."""
    credit, claim = (one, other) if one.cents < 0 else (other, one)
    _store(ctx, {claim.contract_id: [Cleared(credit.id, claim.id, cents)]})


def _store(ctx: Context, by_contract: Mapping[int, list[Cleared]]) -> None:
    rows = [
        {"contract_id": contract_id, **each._asdict(), "booked_date": ctx.today}
        for contract_id, cleared in by_contract.items()
        for each in cleared
        if each.cents
    ]
    insert_many(ctx.db, Clearing, rows)


def undo(ctx: Context, account: Account, entry: Entry) -> None:
    for other, cents in account.cleared_with(entry):
        pair(ctx, entry, other, -cents)


def offset(ctx: Context, contract: Contract, credits: Iterable[Entry], claims: Iterable[Entry]) -> None:
    """Clear these against each other, each side in its order, whatever else is open or waits."""
    _store(ctx, {contract.id: list(_offsets(account_of(ctx, contract), credits, claims))})


def _offsets(account: Account, credits: Iterable[Entry], claims: Iterable[Entry]) -> Iterator[Cleared]:
    still_open = {claim.id: account.open_of(claim) for claim in claims}
    for credit in credits:
        free = account.free_of(credit)
        for claim_id, cents in still_open.items():
            if taken := min(free, cents):
                yield Cleared(credit.id, claim_id, taken)
                free, still_open[claim_id] = free - taken, cents - taken


def in_turn(account: Account) -> list[Entry]:
    """The free money. Credits of ours go before the customer's payments, which may be meant for something."""
    return sorted((each for each in account.entries if account.free_of(each)), key=lambda each: each.kind == "payment")


def settle(ctx: Context, contract: Contract, *, spare: Collection[int] = ()) -> None:
    """Give the free money to the open claims, except those in `spare` and what a debit is already bringing in."""
    _store(ctx, _settlements(ctx, [(contract, account_of(ctx, contract))], spare))


def place(ctx: Context, payments: list[tuple[Contract, Account, Entry]]) -> None:
    """Each payment is the newest entry of its account. It goes to the claim that it names, and the rest is settled."""
    named, accounts = {}, []
    for contract, account, payment in payments:
        claims = [each for each in account.entries if each.id == payment.settles_id]
        named[contract.id] = list(_offsets(account, [payment], claims))
        accounts.append((contract, account.plus(clearings=named[contract.id])))
    settled = _settlements(ctx, accounts)
    _store(ctx, {key: cleared + settled.get(key, []) for key, cleared in named.items()})


def _settlements(
    ctx: Context, accounts: list[tuple[Contract, Account]], spare: Collection[int] = ()
) -> dict[int, list[Cleared]]:
    unsettled = [(contract, account) for contract, account in accounts if account.credit and account.open_items]
    at_bank = cents_at_bank(ctx, [contract.id for contract, _account in unsettled]) if unsettled else {}
    settlements = {}
    for contract, account in unsettled:
        claims = [
            rules.Claim(item.entry.id, item.entry.kind, cents, item.entry.due_date)
            for item in account.open_items
            if item.entry.id not in spare and (cents := item.cents - at_bank.get(item.entry.id, 0)) > 0
        ]
        settlements[contract.id] = [Cleared(*each) for each in rules.clear(free_money(ctx, contract, account), claims)]
    return settlements


def free_money(ctx: Context, contract: Contract, account: Account) -> list[rules.Money]:
    """Without what is promised as a refund."""
    held, amounts, monies = payouts.promised_cents(ctx, contract), _instalment_amounts(ctx, contract, account), []
    for entry in in_turn(account):
        cents, held = max(account.free_of(entry) - held, 0), max(held - account.free_of(entry), 0)
        served = {claim.kind for claim, _cents in account.cleared_with(entry)}
        if not (entry.kind == "payment" and amounts and served <= {"instalment"}):
            monies.append(rules.Money(entry.id, cents))
            continue
        as_instalment = any(entry.cents % amount == 0 for amount in amounts)
        recent = entry.due_date > add_months(contract.next_instalment_date or date.max, -1)
        ahead = min(cents, max(amounts)) if recent and (as_instalment or not served) else 0
        monies.append(rules.Money(entry.id, cents, ahead, as_instalment))
    return monies


def _instalment_amounts(ctx: Context, contract: Contract, account: Account) -> set[int]:
    """What a standing order may be set to: the plan's amount or the last one booked. Empty where none will follow."""
    coming = contract.next_instalment_date
    if coming is None or contract.state != "concluded" or coming > (contract.end_date or date.max):
        return set()
    since = add_months(ctx.today, -2)
    last = [each.cents for each in account.standing if each.kind == "instalment" and each.due_date > since][-1:]
    billed_monthly = not last and any(each.kind == "bill" for each in account.entries)
    return set() if billed_monthly else {contract.instalment_cents, *last} - {0}

"""Settling a bill, or the bills of one correction: what is then due or refunded, when and how."""

from collections.abc import Sequence
from datetime import date

from app.billing import instalments
from app.billing.bill_figures import Outcome
from app.contracts.models import Contract
from app.payments import arrangements, clearing, ledger, payouts
from app.payments.arrangements import PayoutAccount
from app.payments.demands import DEMAND
from app.payments.models import Entry
from app.payments.queries import live_mandate, pending_debits
from app.platform.context import Context
from app.rules import deadlines
from app.rules.identifiers import masked_iban


def settle(
    ctx: Context, contract: Contract, entries: Sequence[Entry], *, due: date, final: bool, promised_by: date | None
) -> Outcome:
    """`entries` are the reversals and then the bills. `promised_by` is the day of a refund that they replace."""
    for claim in (each for each in entries if each.cents > 0):
        DEMAND.ride_with(ctx, contract.about, claim.id, ["bill"])
    clearing.offset(ctx, contract, entries, entries)
    # A credit is set off in full or paid out in full (§ 40c(3) EnWG), so a coming instalment does not nibble at it.
    debits = pending_debits(ctx, contract)
    booked = [each for each in ledger.account_of(ctx, contract).open_items if _is_coming(ctx, each.entry)]
    ledger.settle(ctx, contract, spare=[each.entry.id for each in booked])
    free = clearing.free_money(ctx, contract, ledger.account_of(ctx, contract))
    credit, ahead = sum(each.cents - each.ahead for each in free), sum(each.ahead for each in free)
    to_collect = [each.cents for each in booked if each.entry.id not in debits]
    set_off = 0 < credit <= to_collect[0] if to_collect else instalments.absorbs(ctx, contract, credit)
    refund_by = max(promised_by, ctx.today) if promised_by else deadlines.PAYMENT_PERIOD.after(ctx.today)
    if credit and not set_off:
        payouts.promise(ctx, contract, credit, due=refund_by, bill_entry_id=entries[-1].id)
    ledger.settle(ctx, contract)

    account, own_ids = ledger.account_of(ctx, contract), {entry.id for entry in entries}
    others = [item for item in account.open_items if item.entry.id not in (*own_ids, *debits)]
    other_open = sum(item.cents for item in others if item.is_late(ctx.today))
    owed = sum(map(account.open_of, entries))
    # What is deferred or disputed is older than this bill, so it is sought among the older claims first.
    deferred, disputed = arrangements.deferred_cents(ctx, contract), arrangements.disputed_cents(ctx, contract)
    relieved = min(max(deferred + disputed - other_open, 0), owed)
    _announce(account, entries, owed - relieved)
    mandate, named = live_mandate(ctx, contract), ctx.db.get(PayoutAccount, contract.id) if credit else None
    iban = named.iban if named and not set_off else mandate.iban if mandate else ""
    coming = [(each.entry.due_date, each.entry.cents) for each in booked]
    coming += [(each.due_date, each.cents) for each in instalments.coming_year(ctx, contract)]
    return Outcome(
        due_date=refund_by if credit else due,
        to_pay=owed - relieved,
        other_open=max(other_open - deferred - disputed, 0),
        credit=credit,
        set_off=set_off,
        masked_iban=masked_iban(iban) if iban else "",
        mandate_reference=mandate.reference if mandate else "",
        instalments=[] if final else coming,
        deferred=min(deferred, relieved),
        disputed=max(relieved - deferred, 0),
        ahead=ahead,
        at_bank=[
            (each.day, each.cents) for key, each in debits.items() if key not in (item.entry.id for item in booked)
        ],
    )


def _is_coming(ctx: Context, entry: Entry) -> bool:
    return entry.kind == "instalment" and entry.due_date >= ctx.today


def _announce(account: ledger.Account, entries: Sequence[Entry], to_pay: int) -> None:
    """The debit run takes no more than the bill names."""
    for entry in (each for each in entries if each.cents > 0):
        entry.announced_cents = min(account.open_of(entry), to_pay)
        to_pay -= entry.announced_cents

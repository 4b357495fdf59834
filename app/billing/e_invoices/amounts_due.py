"""The amount due of an e-invoice (BT-115), which a bookkeeper's program pays without reading the terms."""

from app.billing.bill_figures import BillFigures
from app.billing.models import Bill
from app.contracts.models import Contract
from app.payments import ledger, payouts
from app.payments.queries import pending_debits
from app.platform.context import Context


def of_bill(statement: BillFigures) -> int:
    """The PDF's bottom line. What is deferred or disputed stays in it, since the standard could only call it paid."""
    outcome = statement.outcome
    return outcome.to_pay + outcome.deferred + outcome.disputed - outcome.credit if outcome else statement.result


def still_open(ctx: Context, contract: Contract, bill: Bill) -> int:
    """What a credit note takes back of that. What was paid or refunded counts in the bill that follows."""
    account, asked, outcome = ledger.account_of(ctx, contract), of_bill(bill.statement), bill.statement.outcome
    own = [each for each in account.entries if each.id == bill.entry_id]
    if outcome and outcome.replaces:
        # It has asked for its whole correction.
        own = [e for e in account.entries if e.kind in ("bill", "reversal") and e.booked_date == bill.issued_date]
    if asked < 0:
        promised = sum(each.cents for each in payouts.open_of(ctx, contract) if each.bill_entry_id == bill.entry_id)
        return max(asked, -max(promised, sum(map(account.free_of, own))))
    at_bank = {entry_id: debit.cents for entry_id, debit in pending_debits(ctx, contract).items()}
    return min(asked, sum(max(account.open_of(each) - at_bank.get(each.id, 0), 0) for each in own))

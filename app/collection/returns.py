"""Returned debits."""

from dataclasses import dataclass

from app.contracts.models import Contract
from app.formats.statements.model import Payment
from app.i18n import N_
from app.payments import ledger, mandates
from app.payments.models import Entry, Instruction
from app.payments.queries import live_mandate
from app.platform import audit, formatting, messages
from app.platform.context import Context
from app.platform.database import found
from app.rules import deadlines

HIGHEST_CHARGE_CENTS = 2000


@dataclass(frozen=True)
class Reason:
    """The bank's charge is passed on only where the return is the customer's doing."""

    words: str
    stops_mandate: bool = False
    customers_doing: bool = False


_CLOSED = Reason(
    N_("Das Konto ist aufgelöst oder für Lastschriften gesperrt."), stops_mandate=True, customers_doing=True
)
_OBJECTED = Reason(N_("Der Abbuchung wurde widersprochen."), stops_mandate=True)
# German banks report a lack of funds as "not specified".
_NO_FUNDS = Reason(N_("Ihre Bank hat nicht gezahlt. Meist war das Konto nicht gedeckt."), customers_doing=True)
REASONS = {
    **dict.fromkeys(("AC01", "AC04", "AC06", "AC13", "AG01", "SL01"), _CLOSED),
    **dict.fromkeys(("MD01", "MD06", "MD07", "MS02"), _OBJECTED),
    **dict.fromkeys(("AM04", "MS03"), _NO_FUNDS),
}
_TECHNICAL = Reason(N_("Die Bank konnte die Lastschrift nicht ausführen."))


def debit_returned(ctx: Context, contract: Contract, instruction: Instruction, payment: Payment) -> None:
    if instruction.payment_id:
        booked = found(ctx.db.get(Entry, instruction.payment_id))
        if booked in ledger.account_of(ctx, contract).standing:
            ledger.reverse(ctx, contract, booked, "Rücklastschrift")
    mandate = live_mandate(ctx, contract)
    _follow_up(
        ctx,
        contract,
        payment,
        instruction.cents,
        same_mandate=mandate is not None and mandate.id == instruction.mandate_id,
    )


def without_instruction(ctx: Context, contract: Contract, payment: Payment) -> None:
    """A debit that was collected outside the portal."""
    cents = payment.original_cents or -payment.cents
    ledger.book(ctx, contract, "fee", cents, "Rücklastschrift")
    mandate = live_mandate(ctx, contract)
    _follow_up(ctx, contract, payment, cents, same_mandate=mandate is not None and mandate.iban == payment.iban)


def _follow_up(ctx: Context, contract: Contract, payment: Payment, cents: int, *, same_mandate: bool) -> None:
    reason, fee = REASONS.get(payment.return_reason, _TECHNICAL), contract.terms_on(ctx.today).fees.returned_debit
    charge = (
        (max(-payment.cents - cents, 0) if fee.at_cost else fee.total(ctx.today).gross) if reason.customers_doing else 0
    )
    pay_by = deadlines.PAYMENT_PERIOD.after(contract.recipient.arrival(ctx.today))
    if charge:
        ledger.book(ctx, contract, "fee", charge, "Bankentgelt für die Rücklastschrift", due=pay_by)
    stopped = reason.stops_mandate and same_mandate and mandates.end(ctx, contract, "returned")
    contract.remind_from = pay_by
    audit.record(
        ctx, contract.about, "debit.returned", N_("Rücklastschrift"), f"{formatting.eur(cents)} {payment.return_reason}"
    )
    messages.send(
        ctx,
        contract.recipient,
        "debit_returned",
        contract=contract,
        cents=cents,
        charge=charge,
        reason=reason,
        stopped=stopped,
        mandate=live_mandate(ctx, contract),
        pay_by=pay_by,
    )

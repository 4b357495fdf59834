"""Returned debits."""

from dataclasses import dataclass
from typing import Any

from app.collection import arrears, bookings, grace
from app.collection.models import BankLine
from app.collection.queries import claims_to_be_debited
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.formats.statements.model import Payment
from app.formats.statements.reasons import UNKNOWN
from app.i18n import N_
from app.payments import demands, ledger, mandates
from app.payments.models import Entry, Instruction
from app.payments.queries import live_mandate
from app.platform import audit
from app.platform.context import Context
from app.platform.models import Document, PeriodStart
from app.platform.post import messages
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting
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
STOPPING = [code for code, reason in REASONS.items() if reason.stops_mandate]


def returned(
    ctx: Context,
    contract: Contract,
    instruction: Instruction,
    code: str,
    *,
    line: BankLine | None = None,
    bank_charge: int = 0,
) -> None:
    """After its payment was reversed. Without a `line` the bank only rejected it, which costs the customer nothing."""
    instruction.state, instruction.reason = "returned", code
    mandate = live_mandate(ctx, contract)
    same_mandate = mandate is not None and mandate.id == instruction.mandate_id
    _follow_up(ctx, contract, _Return(instruction.entry_id, instruction.cents, code, same_mandate, bank_charge), line)


def collected_elsewhere(ctx: Context, contract: Contract, line: BankLine, share: int, original: int) -> None:
    """A debit that the portal did not send. `share` is its part of the line, with the bank's charge."""
    cents = min(original or -share, -share)
    claim = bookings.trace(ctx, line, ledger.book(ctx, contract, "fee", cents, "Rücklastschrift"))
    line.bank_charge_cents += -share - cents
    same_mandate = _is_from(ctx, contract, line.payment)
    _follow_up(ctx, contract, _Return(claim.id, cents, line.payment.return_reason, same_mandate, -share - cents), line)


def transfer_reversed(ctx: Context, contract: Contract, paid: Entry, line: BankLine) -> None:
    bookings.trace(ctx, line, ledger.reverse(ctx, contract, paid, "Storno der Bank"))
    starts = [grace.grant(ctx, contract)]
    audit.record(ctx, contract.about, "payment.reversed", N_("Von der Bank storniert"), formatting.eur(-paid.cents))
    messages.send(
        ctx, contract.recipient, "booking_corrected", starts=starts, contract=contract, line=line, by_bank=True
    )


def debit_returned(ctx: Context, contract: Contract, instruction: Instruction, payment: Payment) -> None:
    """A return that is known without a stored bank line."""
    paid = ctx.db.get(Entry, instruction.payment_id) if instruction.payment_id else None
    if paid and paid in ledger.account_of(ctx, contract).standing:
        ledger.reverse(ctx, contract, paid, "Rücklastschrift")
    returned(ctx, contract, instruction, payment.return_reason, bank_charge=max(-payment.cents - instruction.cents, 0))


def without_instruction(ctx: Context, contract: Contract, payment: Payment) -> None:
    """A debit that was collected outside the portal, and is known without a stored bank line."""
    cents = payment.original_cents or -payment.cents
    claim, charge = ledger.book(ctx, contract, "fee", cents, "Rücklastschrift"), max(-payment.cents - cents, 0)
    back = _Return(claim.id, cents, payment.return_reason, _is_from(ctx, contract, payment), charge)
    _follow_up(ctx, contract, back, None)


@dataclass(frozen=True)
class _Return:
    claim_id: int
    cents: int
    code: str
    same_mandate: bool
    bank_charge: int


def _is_from(ctx: Context, contract: Contract, payment: Payment) -> bool:
    mandate = live_mandate(ctx, contract)
    return mandate is not None and mandate.iban == payment.iban


def _follow_up(ctx: Context, contract: Contract, back: _Return, line: BankLine | None) -> None:
    reason, fee = REASONS.get(back.code, _TECHNICAL), contract.terms_on(ctx.today).fees.returned_debit
    chargeable = reason.customers_doing and (line is not None or back.bank_charge > 0)
    charge = (back.bank_charge if fee.at_cost else fee.total(ctx.today).gross) if chargeable else 0
    starts = [grace.grant(ctx, contract)]
    ledger.settle(ctx, contract)
    claims = {back.claim_id}
    if charge:
        entry = ledger.book(
            ctx, contract, "fee", charge, "Bankentgelt für die Rücklastschrift", due=contract.remind_from
        )
        starts += demands.of([entry])
        claims.add((bookings.trace(ctx, line, entry, "charge") if line else entry).id)
    stopped = reason.stops_mandate and back.same_mandate and mandates.end(ctx, contract, "returned")
    detail = f"{formatting.eur(back.cents)} {back.code.replace(UNKNOWN, '')}".strip()
    audit.record(ctx, contract.about, "debit.returned", N_("Rücklastschrift"), detail)
    facts = {
        "cents": back.cents,
        "charge": charge,
        "code": back.code,
        "stopped": bool(stopped),
        "claims": sorted(claims),
    }
    starts.append(RETURN.of(back.claim_id, **facts))
    messages.send(ctx, contract.recipient, "debit_returned", starts=starts, **_wording(ctx, contract, facts))


def _wording(ctx: Context, contract: Contract, facts: dict[str, Any]) -> dict[str, Any]:
    return facts | {
        "contract": contract,
        "to_pay": _to_transfer(ctx, contract, set(facts["claims"])),
        "reason": REASONS.get(facts["code"], _TECHNICAL),
        "mandate": live_mandate(ctx, contract),
        "pay_by": contract.remind_from,
    }


def _anew(ctx: Context, start: PeriodStart) -> list[Document]:
    contract = locked_contract(ctx, start.contract_id)
    facts = _wording(ctx, contract, start.facts) | {"pay_by": deadlines.PAYMENT_PERIOD.after(start.arrival_date)}
    return [messages.as_letter(ctx, contract.recipient, "debit_returned", **facts)]


RETURN = PeriodKind("returned_debit", N_("Rücklastschrift"), anew=_anew)


def _to_transfer(ctx: Context, contract: Contract, claims: set[int]) -> int:
    """What is open of `claims`, which a credit or a new bill may have lessened, and whatever else is late."""
    account, behind = ledger.account_of(ctx, contract), arrears.arrears_of(ctx, contract)
    counted = claims_to_be_debited(ctx, contract, account) | {item.entry.id for item in behind.items}
    return (
        behind.cents
        + behind.covered
        + sum(item.cents for item in account.open_items if item.entry.id in claims - counted)
    )

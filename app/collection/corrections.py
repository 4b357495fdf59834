"""What staff put right by hand: a wrong match, goodwill, a claim that will not be paid. Each has its reason."""

from datetime import date

from sqlalchemy.orm import aliased
from sqlmodel import col, select

from app.billing.queries import standing_bills
from app.collection import arrears, bookings, half_booked
from app.collection.models import BankBooking, BankLine
from app.collection.returns import STOPPING
from app.contracts.models import Contract
from app.contracts.queries import locked_contracts
from app.i18n import N_, _
from app.payments import ledger
from app.payments.models import Entry, Instruction, Mandate
from app.payments.queries import mandates_of, pending_debits
from app.platform import audit
from app.platform.context import NOBODY, About, Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.storage.database import exists, found, lock

# A bill would call a written-off instalment paid, and a deposit is no debt.
NEVER_WRITTEN_OFF = ("instalment", "deposit")
_AT_ONCE = 500


def book_payment(ctx: Context, contract: Contract, cents: int, *, paid: date, text: str) -> None:
    """One that no statement shows, such as cash at the counter."""
    ledger.record_payment(ctx, contract, cents, paid=paid, text=text)
    arrears.review_order(ctx, contract)


def grant_goodwill(ctx: Context, contract: Contract, cents: int, reason: str) -> None:
    ledger.book(ctx, contract, "goodwill", -cents, "Gutschrift aus Kulanz")
    audit.record(ctx, contract.about, "entry.goodwill", N_("Kulanz gebucht"), f"{formatting.eur(cents)}: {reason}")
    messages.send(ctx, contract.recipient, "goodwill", contract=contract, cents=cents)
    arrears.review_order(ctx, contract)


def may_write_off(ctx: Context, contract: Contract, claim: Entry) -> bool:
    """An instalment that a bill has deducted is part of that bill's debt if its debit fails after all."""
    if claim.kind not in NEVER_WRITTEN_OFF:
        return True
    return any(claim.id in (bill.instalment_ids or ()) for bill in standing_bills(ctx, contract))


def paid_after_write_off(ctx: Context, contract: Contract) -> int:
    """What is written off, as far as later payments are left over. It is owed again, with its VAT (§ 17(2) UStG)."""
    account = ledger.account_of(ctx, contract)
    lost = [each for each in account.standing if each.kind == "write_off"]
    later = (each for each in account.standing if each.kind == "payment" and lost and each.id > lost[0].id)
    return min(sum(map(account.free_of, later)), -sum(each.cents for each in lost))


def write_off(ctx: Context, contract: Contract, claim: Entry, cents: int | None, reason: str) -> None:
    """Without `cents`, all that is open of the claim."""
    still_open = ledger.account_of(ctx, contract).open_of(claim)
    if not may_write_off(ctx, contract, claim):
        raise Refused(_("Sicherheiten lassen sich nicht ausbuchen, Abschläge erst nach ihrer Rechnung."), "claim")
    if claim.id in pending_debits(ctx, contract):
        raise Refused(_("Für diese Forderung ist eine Lastschrift unterwegs."), "claim")
    cents = cents or still_open
    if not 0 < cents <= still_open:
        raise Refused(_("So viel ist nicht offen."), "part")
    ledger.book(ctx, contract, "write_off", -cents, f"Ausgebucht: {claim.text}", settles_id=claim.id)
    detail = f"{claim.text}, {formatting.eur(cents)}: {reason}"
    audit.record(ctx, contract.about, "entry.written_off", N_("Forderung ausgebucht"), detail)
    arrears.review_order(ctx, contract)


def reverse(ctx: Context, contract: Contract, entry: Entry) -> None:
    """Money from a statement does not vanish: its line waits to be matched again."""
    line = bookings.line_of(ctx, entry)
    if line is None:
        ledger.reverse(ctx, contract, entry)
        arrears.review_order(ctx, contract)
    elif entry not in ledger.account_of(ctx, contract).standing:
        raise Refused(_("Diese Buchung ist schon storniert."))
    elif line.contract_id:
        undo_match(ctx, line, "Buchung storniert")
    else:
        raise Refused(_("Diese Buchung ist Teil eines größeren Umsatzes. Bitte heben Sie dessen Zuordnung auf."))
    audit.record(ctx, contract.about, "entry.reversed", N_("Buchung storniert"), entry.text)


def undo_match(ctx: Context, line: BankLine, reason: str) -> None:
    """All that the line caused is cancelled by later entries, and it waits for staff again."""
    contract_ids = contracts_to_undo(ctx, line)
    for start in range(0, len(contract_ids), _AT_ONCE):
        undo_for(ctx, line, contract_ids[start : start + _AT_ONCE], reason)
    finish_undoing(ctx, line, None if contract_ids else reason)


def contracts_to_undo(ctx: Context, line: BankLine) -> list[int]:
    """Refuses whatever stands against it, so that `undo_for` can take the contracts in portions."""
    half_booked.take_turn(ctx)
    lock(ctx.db, line)
    if line.state == "waiting":
        raise Refused(_("Darüber wurde schon entschieden."))
    if line.state == "matched" and not line.traced:
        raise Refused(
            _("Zu diesem älteren Umsatz kennen wir die Buchungen nicht. Bitte stornieren Sie sie im Vertrag.")
        )
    shown, shown_back = col(Instruction.line_id) == line.id, col(Instruction.return_line_id) == line.id
    theirs = select(Instruction.contract_id).where(shown | shown_back)
    back = col(Instruction.return_line_id).is_not(None) | (col(Instruction.state) == "returned")
    if exists(
        ctx.db,
        theirs.where(col(Instruction.rejected_date).is_not(None) | (back & col(Instruction.mandate_id).is_(None))),
    ):
        raise Refused(_("Die Bank hat diesen Posten abgelehnt oder zurückgegeben. Die Zuordnung bleibt."))
    booked = select(Entry.contract_id).where(
        BankBooking.line_id == line.id, BankBooking.entry_id == Entry.id, col(BankBooking.undone).is_(False)
    )
    later = aliased(Entry)
    gone = booked.where(BankBooking.role == "money", later.reverses_id == Entry.id)
    back_since = theirs.where(back, col(Instruction.return_line_id).is_distinct_from(line.id))
    if exists(ctx.db, gone) or exists(ctx.db, back_since):
        raise Refused(_("Diese Zahlung kam inzwischen zurück oder wurde storniert. Die Zuordnung bleibt."))
    return sorted(ctx.db.connection().scalars(theirs.union(booked)))


def undo_for(ctx: Context, line: BankLine, contract_ids: list[int], reason: str) -> None:
    contracts = dict(sorted(locked_contracts(ctx, contract_ids).items()))
    # Sought by contract, since the line may have a town's.
    sent = select(Instruction).where(col(Instruction.contract_id).in_(contract_ids)).order_by(col(Instruction.id))
    instructions = [each for each in ctx.db.exec(sent) if line.id in (each.line_id, each.return_line_id)]
    traced = select(BankBooking, Entry).where(
        BankBooking.entry_id == Entry.id, col(Entry.contract_id).in_(contract_ids)
    )
    rows = ctx.db.exec(traced.order_by(col(Entry.contract_id), col(Entry.id)))
    booked = [(booking, entry) for booking, entry in rows if booking.line_id == line.id and not booking.undone]
    to_tell = {each.contract_id for each in instructions if each.return_line_id == line.id}
    debited = {each.payment_id for each in instructions}
    for each in instructions:
        _reopen(ctx, contracts[each.contract_id], each, line)
    for booking, entry in reversed(booked):
        contract = contracts[entry.contract_id]
        if booking.role == "charge" and entry not in ledger.account_of(ctx, contract).standing:
            # Staff have waived it.
            counter = ctx.db.exec(select(Entry).where(Entry.reverses_id == entry.id)).one()
        else:
            counter = _cancel(ctx, contract, entry)
        booking.undone = True
        line.passing_cents += counter.cents if booking.role == "money" else 0
        bookings.trace(ctx, line, counter, booking.role, undone=True)
        to_tell |= set() if entry.id in debited else {contract.id}
    for contract in contracts.values():
        _note_undone(ctx, contract.about, line, reason)
        ledger.settle(ctx, contract)
        if contract.id in to_tell:
            messages.send(ctx, contract.recipient, "booking_corrected", contract=contract, line=line, by_bank=False)


def finish_undoing(ctx: Context, line: BankLine, reason: str | None) -> None:
    """The `reason` is given where no contract's timeline has it."""
    if reason is not None:
        _note_undone(ctx, NOBODY, line, reason)
    line.bank_charge_cents = line.passing_cents = 0
    bookings.ask_staff(ctx, line, "twin" if line.state == "duplicate" else "undone")


def _note_undone(ctx: Context, about: About, line: BankLine, reason: str) -> None:
    detail = f"{formatting.eur(line.payment.cents)}, {formatting.short_day(line.day)}: {reason}"
    audit.record(ctx, about, "payment.unmatched", N_("Zuordnung aufgehoben"), detail)


def _reopen(ctx: Context, contract: Contract, instruction: Instruction, line: BankLine) -> None:
    """The instruction is as it was before the line."""
    if instruction.return_line_id == line.id:
        instruction.state = "done" if instruction.payment_id else "pending"
        if instruction.reason in STOPPING:
            _revive_mandate(ctx, contract, instruction)
        instruction.return_line_id, instruction.reason = None, ""
    else:
        instruction.state, instruction.line_id, instruction.payment_id = "pending", None, None


def _revive_mandate(ctx: Context, contract: Contract, instruction: Instruction) -> None:
    """Unless a newer one was given, or another return has ended it as well."""
    mandate = found(ctx.db.get(Mandate, instruction.mandate_id))
    others = select(Instruction.id).where(
        Instruction.mandate_id == mandate.id, Instruction.state == "returned", col(Instruction.reason).in_(STOPPING)
    )
    if mandate.end_reason == "returned" and mandates_of(ctx, contract)[0] is mandate and not exists(ctx.db, others):
        mandate.ended_at, mandate.end_reason = None, ""
        audit.record(ctx, contract.about, "mandate.restored", N_("SEPA-Mandat gilt weiter"), mandate.reference)


def _cancel(ctx: Context, contract: Contract, entry: Entry) -> Entry:
    if entry.reverses_id is None:
        return ledger.reverse(ctx, contract, entry)
    # A reversal is final, so the payment that it took away is booked anew.
    paid = found(ctx.db.get(Entry, entry.reverses_id))
    anew = ledger.book(ctx, contract, "payment", paid.cents, paid.text, due=paid.due_date, settles_id=paid.settles_id)
    for each in ctx.db.exec(select(Instruction).where(Instruction.payment_id == paid.id)):
        each.payment_id = anew.id
    return anew

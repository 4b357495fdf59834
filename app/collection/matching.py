"""Finding whose money a line of a statement is."""

from datetime import timedelta
from typing import Literal, NamedTuple

from sqlmodel import col, select, update
from sqlmodel.sql.expression import SelectOfScalar

from app.collection import answers, bookings, half_booked, payers, returns
from app.collection.answers import BANK_DAYS as BANK_DAYS
from app.collection.bookings import MATCH_WITHIN as MATCH_WITHIN
from app.collection.bookings import UNMATCHED as UNMATCHED
from app.collection.duplicates import is_sum
from app.collection.models import BankLine
from app.collection.payers import SHORTEST_NUMBER as SHORTEST_NUMBER
from app.collection.payers import suggestions as suggestions
from app.contracts.models import Contract
from app.contracts.queries import locked_contract, locked_for_booking
from app.formats.statements.model import Payment
from app.i18n import N_, _
from app.payments import ledger
from app.payments.models import Entry, Instruction, Mandate
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.storage.database import lock, writes_alone
from app.platform.tasks import TaskKind
from app.rules.identifiers import compact

OUTGOING = TaskKind("outgoing", N_("Abbuchungen ohne Erklärung ansehen"))
REVERSED_WITHIN = timedelta(days=14)
# Of instructions, in one go
MOST_ADDED_UP, _AT_ONCE = 150_000, 500


class Sum(NamedTuple):
    """A line that is a whole batch, with the instructions that `book_sum` has yet to book."""

    line_id: int
    instruction_ids: list[int]


def match(ctx: Context, line: BankLine) -> None:
    _book_whole(ctx, match_some(ctx, [line])[1])


def match_some(ctx: Context, lines: list[BankLine]) -> tuple[int, Sum | None]:
    """Stores and matches some hundred lines in turn; one that waits as a twin goes to staff.

    Returns how many it took. It stops after a batch's sum, which those behind it may depend on, and after much reading.
    """
    matcher, whole, taken = _Matcher(ctx, [line.payment for line in lines]), None, 0
    for line in lines:
        if (line.state, line.doubt) != ("waiting", "twin"):
            matcher.presume(line)
    ctx.db.add_all(lines)
    ctx.db.flush()
    while taken < len(lines) and not whole and matcher.batches.added_up < MOST_ADDED_UP:
        line, taken = lines[taken], taken + 1
        if line.state == "waiting":
            bookings.ask_staff(ctx, line, "twin")
        else:
            whole = matcher.match(line)
    matcher.till.book()
    for line in lines[taken:]:
        ctx.db.delete(line)
    return taken, whole


class _Matcher:
    """Holds all that the payments name, so that a plain one needs no query of its own."""

    def __init__(self, ctx: Context, payments: list[Payment]) -> None:
        self.ctx, self.till = ctx, bookings.Till(ctx, waits=True)
        self.named = answers.Named(ctx, payments)
        others = [each for each in payments if each.end_to_end_id not in self.named.by_id]
        self.payers, self.batches = payers.Payers(ctx, others), answers.Batches(ctx, others)
        instructions = self.named.all
        shown = {each.line_id for each in instructions if each.line_id}
        self.contracts = locked_for_booking(
            ctx, {each.contract_id for each in instructions} | {*self.payers.contract_ids}
        )
        if instructions and not writes_alone(ctx.db):
            # The locks have outdated them.
            self.named = answers.Named(ctx, payments)
        self.shown = ctx.db.exec(select(BankLine).where(col(BankLine.id).in_(shown))).all() if shown else []

    def presume(self, line: BankLine) -> None:
        """As it will be if all is plain, so that most lines are written only once."""
        payment = line.payment
        debit = self.named.by_id.get(payment.end_to_end_id)
        named = [debit.contract_id] if debit else self.payers.named_by(payment) if payment.cents > 0 else []
        _change(line, state="matched", doubt="", traced=True, contract_id=named[0] if named else None)

    def match(self, line: BankLine) -> Sum | None:
        doubt = self._book(line)
        if isinstance(doubt, Sum):
            line.contract_id = None
            return doubt
        if doubt == "outgoing":
            line.state, line.doubt = "other", doubt
            OUTGOING.open(self.ctx, NOBODY, 0, due=self.ctx.today + MATCH_WITHIN)
        elif doubt:
            bookings.ask_staff(self.ctx, line, doubt)
        return None

    def _book(self, line: BankLine) -> Sum | str:
        """Returns what stands against it, as a key of `DOUBTS`, unless it is a batch's sum."""
        ctx, payment = self.ctx, line.payment
        if instruction := self.named.instruction_for(line):
            _change(line, contract_id=instruction.contract_id)
            self.batches.forget()
            fits = answers.answer(ctx, instruction, line, self.till)
            return "" if fits else "debit" if payment.cents < 0 else "unnamed"
        if isinstance(doubt := _as_sum(ctx, self.batches, line), Sum):
            return doubt
        named = self.payers.named_by(payment)
        if payment.cents > 0:
            if len(named) != 1 or payment.return_reason:
                return doubt
            contract = self.contracts[named[0]]
            if self.payers.may_be_successors(contract, line):
                return "successor"
            self.till.pay(line, contract, payment.cents)
            return ""
        self.till.book()
        if payment.reversal and _reverse_transfer(ctx, line):
            return ""
        if payment.return_reason or named or payers.contracts_with_account(ctx, payment.iban):
            return "debit"
        return doubt if doubt == "batch" else "outgoing"


def _change(line: BankLine, **values: object) -> None:
    for name, value in values.items():
        if getattr(line, name) != value:
            setattr(line, name, value)


def _as_sum(ctx: Context, known: answers.Batches, line: BankLine) -> Sum | str:
    """A whole batch as one sum. Returns "batch" if the line looks like one that it does not fit."""
    payment = line.payment
    batches = known.near(line, debits=(payment.cents > 0) != bool(payment.return_reason))
    if payment.return_reason:
        batches = {name: [each for each in batch if not each.came_back] for name, batch in batches.items()}
    # A named party's share of a batch is not the batch.
    part = line.origin is not None and line.origin.entry_cents is not None
    shares = [] if part else answers.in_sum(batches, abs(payment.cents))
    if any(payment.return_reason or each.may_be_shown_by(line) for each in shares):
        line.passing_cents += payment.cents
        return Sum(line.id, answers.ids_in(ctx, shares))
    awaited = (sum(each.cents for each in batch if each.state == "pending") for batch in batches.values())
    return "batch" if not payment.return_reason and max(awaited, default=0) > abs(payment.cents) else "unnamed"


def book_sum(ctx: Context, line_id: int, instruction_ids: list[int]) -> None:
    """Some hundred instructions of a `Sum`."""
    among = col(Instruction.id).in_(instruction_ids)
    contracts = locked_for_booking(ctx, set(ctx.db.exec(select(Instruction.contract_id).where(among))))
    line, till = ctx.db.get_one(BankLine, line_id), bookings.Till(ctx, waits=True)
    query = select(Instruction).where(among).order_by(col(Instruction.contract_id), col(Instruction.id))
    instructions, is_return = ctx.db.exec(query).all(), bool(line.payment.return_reason)
    line.passing_cents -= sum(each.signed_cents for each in instructions) * (-1 if is_return else 1)
    for each in instructions:
        if is_return:
            answers.came_back(ctx, each, line, -each.signed_cents)
        else:
            answers.carried_out(ctx, each, line, till)
    till.book()
    # The session holds them only for as long as someone else does.
    del contracts


def _book_whole(ctx: Context, whole: Sum | None) -> None:
    if whole:
        for start in range(0, len(whole.instruction_ids), _AT_ONCE):
            book_sum(ctx, whole.line_id, whole.instruction_ids[start : start + _AT_ONCE])


def match_waiting_batches(ctx: Context) -> None:
    for line_id in waiting_batches(ctx):
        _book_whole(ctx, try_waiting_batch(ctx, line_id))


def waiting_batches(ctx: Context) -> list[int]:
    query = select(BankLine.id).where(BankLine.doubt == "batch", BankLine.state == "waiting")
    return list(ctx.db.exec(query.order_by(col(BankLine.id))))


def try_waiting_batch(ctx: Context, line_id: int) -> Sum | None:
    """A sum that was credited net fits once its rejects are known."""
    line = ctx.db.get_one(BankLine, line_id)
    lock(ctx.db, line)
    whole = _as_sum(ctx, answers.Batches(ctx, [line.payment]), line) if line.state == "waiting" else ""
    if not isinstance(whole, Sum):
        return None
    line.state, line.doubt = "matched", ""
    UNMATCHED.close(ctx, line.id)
    return whole


def _reverse_transfer(ctx: Context, line: BankLine) -> bool:
    """The bank cancels a credit, and only one that still stands fits."""
    payment = line.payment
    recent = select(BankLine).where(
        col(BankLine.day).between(line.day - REVERSED_WITHIN, line.day),
        BankLine.state == "matched",
        col(BankLine.payment)["cents"].as_float() == -payment.cents,
        col(BankLine.payment)["iban"].as_string() == payment.iban,
    )
    fitting = [
        (credit, entries)
        for credit in ctx.db.exec(recent).all()
        if credit.payment.text and compact(credit.payment.text) in compact(payment.text)
        if (entries := _standing_transfers(ctx, credit)) and sum(each.cents for each in entries) == payment.cents
    ]
    if len(fitting) != 1:
        return False
    credit, entries = fitting[0]
    line.contract_id = credit.contract_id
    for entry in entries:
        returns.transfer_reversed(ctx, locked_contract(ctx, entry.contract_id), entry, line)
    return True


def _standing_transfers(ctx: Context, line: BankLine) -> list[Entry]:
    return [
        entry
        for _booking, entry in bookings.of_line(ctx, line)
        if entry.text != "Lastschrift"
        and entry in ledger.account_of(ctx, locked_contract(ctx, entry.contract_id)).standing
    ]


def assign(ctx: Context, line: BankLine, contract: Contract | None) -> None:
    """Book a waiting line on `contract`; without one, it is none of the portal's business."""
    _decide(ctx, line, "matched" if contract else "other")
    if contract:
        line.contract_id = contract.id
        _book_share(ctx, line, contract, line.payment.cents, line.payment.original_cents)


def split(ctx: Context, line: BankLine, shares: list[tuple[Contract, int]], reason: str) -> None:
    """The shares are positive. What they leave of a sum of returns is the bank's charge."""
    _decide(ctx, line, "matched")
    total = line.payment.cents
    rest = abs(total) - sum(cents for _contract, cents in shares)
    if not 0 <= rest <= (returns.HIGHEST_CHARGE_CENTS * len(shares) if total < 0 else 0):
        amounts = {"shares": formatting.eur(abs(total) - rest), "total": formatting.eur(abs(total))}
        raise Refused(_("Die Teile ergeben {shares}, der Umsatz beträgt {total}.", **amounts))
    for named, cents in sorted(shares, key=lambda share: share[0].id):
        contract = locked_contract(ctx, named.id)
        _book_share(ctx, line, contract, cents if total > 0 else -cents)
        detail = f"{formatting.eur(cents)} / {formatting.eur(abs(total))}: {reason}"
        audit.record(ctx, contract.about, "payment.split", N_("Umsatz aufgeteilt"), detail)
    line.bank_charge_cents += rest


def decide_twin(ctx: Context, line: BankLine, *, same: bool) -> None:
    _book_whole(ctx, begin_deciding_twin(ctx, line, same=same))


def begin_deciding_twin(ctx: Context, line: BankLine, *, same: bool) -> Sum | None:
    """A line that is not the same as its twin is matched like any other."""
    _decide(ctx, line, "duplicate")
    if line.doubt != "twin":
        raise Refused(_("Darüber wurde schon entschieden."))
    summary = N_("Umsatz ist schon bekannt") if same else N_("Umsatz ist ein weiterer")
    audit.record(ctx, NOBODY, "payment.compared", summary, f"{line.day} {formatting.eur(line.payment.cents)}")
    if same:
        return None
    line.twin_id = None
    return match_some(ctx, [line])[1]


def match_again(ctx: Context, line: BankLine) -> None:
    _book_whole(ctx, begin_matching_again(ctx, line))


def begin_matching_again(ctx: Context, line: BankLine) -> Sum | None:
    """For a match that was undone by mistake, such as a whole batch's."""
    _decide(ctx, line, "matched")
    if line.doubt != "undone":
        raise Refused(_("Darüber wurde schon entschieden."))
    return match_some(ctx, [line])[1]


def unseen_outgoing() -> SelectOfScalar[BankLine]:
    return select(BankLine).where(BankLine.doubt == "outgoing").order_by(col(BankLine.id))


def note_outgoing(ctx: Context, up_to_id: int) -> bool:
    """Staff have seen these lines. Returns whether that was all."""
    ctx.db.exec(
        update(BankLine).where(col(BankLine.doubt) == "outgoing", col(BankLine.id) <= up_to_id).values(doubt="")
    )
    if ctx.db.exec(unseen_outgoing().limit(1)).first():
        return False
    OUTGOING.close(ctx, 0)
    return True


def _decide(ctx: Context, line: BankLine, state: Literal["matched", "other", "duplicate"]) -> None:
    half_booked.take_turn(ctx)
    lock(ctx.db, line)
    if line.state != "waiting":
        raise Refused(_("Darüber wurde schon entschieden."))
    line.state, line.traced, line.doubt = state, True, line.doubt or "unnamed"
    UNMATCHED.close(ctx, line.id)


def _book_share(ctx: Context, line: BankLine, contract: Contract, cents: int, original: int = 0) -> None:
    named = answers.instruction_for(ctx, line)
    is_our_refund = named and not named.is_debit and (named.contract_id, line.payment.cents) == (contract.id, cents)
    if named and is_our_refund and answers.answer(ctx, named, line):
        return
    debit = answers.debit_for(ctx, line, col(Mandate.contract_id) == contract.id, cents, original)
    collected = is_sum(line) or line.payment.mandate_reference or line.payment.batch
    if (
        cents > 0
        and debit
        and debit.state == "pending"
        and (collected or debit.end_to_end_id == line.payment.end_to_end_id)
    ):
        answers.carried_out(ctx, debit, line)
    elif cents > 0:
        bookings.pay(ctx, line, contract, cents)
    elif line.payment.reversal and (transfer := _last_transfer(ctx, contract, cents)):
        returns.transfer_reversed(ctx, contract, transfer, line)
    elif not (debit and answers.came_back(ctx, debit, line, cents)):
        if line.payment.return_reason or is_sum(line):
            returns.collected_elsewhere(ctx, contract, line, cents, original)
        else:
            bookings.pay_out(ctx, line, contract, -cents, "Auszahlung")


def _last_transfer(ctx: Context, contract: Contract, cents: int) -> Entry | None:
    payments = (each for each in reversed(ledger.account_of(ctx, contract).standing) if each.kind == "payment")
    return next((each for each in payments if each.cents == cents and each.text != "Lastschrift"), None)

"""What a statement says about our own debits and refunds."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from datetime import date, timedelta
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import ColumnElement, Executable
from sqlalchemy import select as plain_select
from sqlalchemy.orm import aliased
from sqlmodel import and_, col, func, or_, select
from sqlmodel.sql.expression import Select

from app.collection import bookings, refunds, rejects, returns
from app.collection.models import BankLine
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.formats.statements.model import Payment
from app.formats.statements.reasons import reason_of
from app.i18n import N_
from app.payments import ledger
from app.payments.models import Entry, Instruction, Mandate, PaymentRun
from app.platform import tasks
from app.platform.context import Context
from app.platform.rendering import formatting
from app.platform.storage.database import exists, found
from app.platform.storage.prepared import prepared

BANK_DAYS = timedelta(days=5)
RUN_AFTER_ALL = N_("Die Bank hat einen abgelehnten Posten doch gebucht: auf doppelte Zahlung prüfen")

_MOST_QUOTED = 50
_REACHED_THE_BANK = or_(col(Instruction.state) != "void", col(Instruction.rejected_date).is_not(None))


def instruction_for(ctx: Context, line: BankLine) -> Instruction | None:
    return Named(ctx, [line.payment]).instruction_for(line)


class Named:
    """The instructions that some hundred payments name, by their end-to-end IDs or else their mandates."""

    def __init__(self, ctx: Context, payments: list[Payment]) -> None:
        ids = list({each.end_to_end_id for each in payments} - {""})
        self.by_id: dict[str, Instruction] = {each.end_to_end_id: each for each in _with_ids(ctx.db, ids)}
        self._by_mandate: dict[str, list[Instruction]] = defaultdict(list)
        if references := {each.mandate_reference for each in payments if each.end_to_end_id not in self.by_id} - {""}:
            for reference, debit in ctx.db.exec(_debits_under(col(Mandate.reference).in_(references))):
                self._by_mandate[reference].append(debit)
        self.all = [*self.by_id.values(), *chain.from_iterable(self._by_mandate.values())]

    def instruction_for(self, line: BankLine) -> Instruction | None:
        payment = line.payment
        return self.by_id.get(payment.end_to_end_id) or _likeliest(
            self._by_mandate[payment.mandate_reference], line, payment.cents, payment.original_cents
        )


@prepared
def _with_ids(ids: list[str]) -> Executable:
    return select(Instruction).where(_REACHED_THE_BANK, col(Instruction.end_to_end_id).in_(ids))


def shown_by(ctx: Context, line: BankLine, earlier: BankLine) -> bool:
    """Whether the line names an instruction for which the earlier one was booked."""
    if not line.payment.end_to_end_id:
        return False
    booked = (col(Instruction.line_id) == earlier.id) | (col(Instruction.return_line_id) == earlier.id)
    return exists(ctx.db, select(Instruction.id).where(Instruction.end_to_end_id == line.payment.end_to_end_id, booked))


def debit_for(
    ctx: Context, line: BankLine, mandates: ColumnElement[bool], cents: int, original: int = 0
) -> Instruction | None:
    """The likeliest debit under these mandates that `cents` credit or take back."""
    return _likeliest([debit for _reference, debit in ctx.db.exec(_debits_under(mandates))], line, cents, original)


def _debits_under(mandates: ColumnElement[bool]) -> Select[str, Instruction]:
    query = select(Mandate.reference, Instruction).where(_REACHED_THE_BANK, Instruction.mandate_id == Mandate.id)
    return query.where(mandates).order_by(col(Instruction.day).desc(), col(Instruction.id))


def _likeliest(debits: list[Instruction], line: BankLine, cents: int, original: int) -> Instruction | None:
    candidates = [
        each
        for each in debits
        if each.day <= line.day + BANK_DAYS
        and not each.came_back
        and (not each.rejected_date or each.line_id or line.day <= each.day + BANK_DAYS)
    ]
    if cents > 0:
        candidates.sort(key=lambda each: (each.state != "pending", each.day > line.day))
    else:
        candidates.sort(key=lambda each: (not (each.rejected_date and each.line_id), each.day > line.day))
    exact = [each for each in candidates if each.cents == (original or abs(cents))]
    # A return whose original amount is not given has the bank's charge in it.
    charged = [each for each in candidates if not original and 0 < -cents - each.cents <= returns.HIGHEST_CHARGE_CENTS]
    return next(iter(exact or charged), None)


class Share(NamedTuple):
    """The instructions of a batch that have fared alike, added up. `shown_date` is the day of their bank line."""

    batch: str
    day: date
    state: str
    rejected_date: date | None
    has_return_line: bool
    shown_date: date | None
    cents: int
    items: int

    @property
    def came_back(self) -> bool:
        return self.has_return_line or (self.state == "returned" and self.rejected_date is None)

    def may_be_shown_by(self, line: BankLine) -> bool:
        return _may_show(self, self.shown_date, line)


_Item = TypeVar("_Item", Instruction, Share)
_HAS_RETURN_LINE = col(Instruction.return_line_id).is_not(None)


def _near(
    payment: Payment, day: date, known: Container[str] | None = None
) -> Iterator[tuple[object, ColumnElement[bool]]]:
    """Conditions for the batches that it names, then for those of its days if it names no party. Each has a key."""
    if names := tuple(name for name in _quoted(payment) if known is None or name in known):
        yield names, col(Instruction.batch).in_(names)
    if not (payment.iban or payment.name or payment.return_reason):
        of_days = col(Instruction.day).between(day - BANK_DAYS, day + BANK_DAYS)
        if names and known is not None:
            # It names a voided batch. One that replaces it may stand in, but not other people's with the same sum.
            named = aliased(Instruction)
            theirs = select(named.id).where(named.contract_id == Instruction.contract_id, col(named.batch).in_(names))
            others = select(Instruction.batch).where(of_days, ~theirs.exists()).distinct()
            yield (day, names), of_days & col(Instruction.batch).not_in(others.correlate(None))
        else:
            yield day, of_days


def _quoted(payment: Payment) -> list[str]:
    in_text = re.findall(r"[DR][0-9]+-[0-9A-F]{6}-[0-9]{4}", payment.text.replace(" ", ""))
    return [name for name in (payment.batch, *in_text[:_MOST_QUOTED]) if name]


def _sent(*, debits: bool) -> ColumnElement[bool]:
    mandate = col(Instruction.mandate_id)
    return _REACHED_THE_BANK & (mandate.is_not(None) if debits else mandate.is_(None))


def batches_near(ctx: Context, line: BankLine, *, debits: bool) -> dict[str, list[Instruction]]:
    """Each instruction of them. For a town's batches there is `Batches`."""
    query = select(Instruction).where(_sent(debits=debits)).order_by(col(Instruction.id))
    tries = (ctx.db.exec(query.where(near)).all() for _key, near in _near(line.payment, line.day))
    return _by_batch(next(filter(None, tries), []))


def _by_batch(items: Iterable[_Item]) -> dict[str, list[_Item]]:
    batches: dict[str, list[_Item]] = {}
    for each in items:
        batches.setdefault(each.batch, []).append(each)
    return batches


class Batches:
    """The batches that some hundred payments may be the sum of. `added_up` counts the instructions read for that."""

    def __init__(self, ctx: Context, payments: list[Payment]) -> None:
        self.ctx, self.added_up = ctx, 0
        self._shares: dict[object, list[Share]] = {}
        names = {name for each in payments for name in _quoted(each)}
        query = select(Instruction.batch).where(col(Instruction.batch).in_(names)).distinct()
        self._known = set(ctx.db.exec(query)) if names else set()

    def forget(self) -> None:
        """Call this when an instruction has changed."""
        self._shares.clear()

    def near(self, line: BankLine, *, debits: bool) -> dict[str, list[Share]]:
        for key, near in _near(line.payment, line.day, self._known):
            if (key, debits) not in self._shares:
                self._shares[key, debits] = self._add_up(near & _sent(debits=debits))
            if shares := self._shares[key, debits]:
                return _by_batch(shares)
        return {}

    def _add_up(self, which: ColumnElement[bool]) -> list[Share]:
        own = (Instruction.batch, Instruction.day, Instruction.state, Instruction.rejected_date)
        alike: list[Any] = [*own, _HAS_RETURN_LINE, BankLine.day]
        query = plain_select(*alike, func.sum(Instruction.cents), func.count()).select_from(Instruction)
        query = query.outerjoin(BankLine, col(BankLine.id) == Instruction.line_id).where(which).group_by(*alike)
        self.ctx.db.flush()
        shares = [
            Share._make(row) for row in self.ctx.db.connection().execute(query.order_by(func.min(Instruction.id)))
        ]
        self.added_up += sum(each.items for each in shares)
        return shares


def ids_in(ctx: Context, shares: list[Share]) -> list[int]:
    """Of one batch's shares, in the order of their contracts."""
    alike = {(each.state, each.rejected_date, each.has_return_line) for each in shares}
    fared = (
        and_(
            Instruction.state == state,
            Instruction.rejected_date == rejected,
            _HAS_RETURN_LINE if back else ~_HAS_RETURN_LINE,
        )
        for state, rejected, back in alike
    )
    query = select(Instruction.id).where(Instruction.batch == shares[0].batch, or_(*fared))
    return list(ctx.db.connection().scalars(query.order_by(col(Instruction.contract_id), col(Instruction.id))))


def in_sum(batches: dict[str, list[_Item]], cents: int) -> list[_Item]:
    """A bank books a batch in full and its rejects singly, or net of them."""
    readings = [
        [each for each in batch if counts(each)]
        for counts in (
            lambda each: each.state == "pending",
            lambda each: not each.rejected_date,
            lambda each: True,
        )
        for batch in batches.values()
    ]
    fitting = [each for each in readings if each and sum(one.cents for one in each) == cents]
    return min(fitting, key=lambda each: not any(one.state == "pending" for one in each), default=[])


def answer(ctx: Context, instruction: Instruction, line: BankLine, till: bookings.Till | None = None) -> bool:
    """False if the line cannot be what became of the instruction."""
    contract, payment = locked_contract(ctx, instruction.contract_id), line.payment
    till = till or bookings.Till(ctx)
    if instruction.is_debit != (payment.cents > 0):
        till.book()
        return came_back(ctx, instruction, line, payment.cents)
    if payment.cents == instruction.signed_cents and not payment.return_reason and may_show(ctx, instruction, line):
        carried_out(ctx, instruction, line, till)
    elif instruction.is_debit:
        # A transfer that only quotes the debit, or a return that the bank takes back
        till.pay(line, contract, payment.cents)
    else:
        return False
    return True


def may_show(ctx: Context, instruction: Instruction, line: BankLine) -> bool:
    shown_date = found(ctx.db.get(BankLine, instruction.line_id)).day if instruction.line_id else None
    return _may_show(instruction, shown_date, line)


def _may_show(item: Instruction | Share, shown_date: date | None, line: BankLine) -> bool:
    """A second file may show it again, as a batch's details do; but not on a later day."""
    if shown_date:
        return line.day <= shown_date
    return item.state == "pending" or line.day <= item.day + BANK_DAYS


def carried_out(ctx: Context, instruction: Instruction, line: BankLine, till: bookings.Till | None = None) -> None:
    contract, till = locked_contract(ctx, instruction.contract_id), till or bookings.Till(ctx)
    # The bank's statement counts for more than staff's word.
    after_all = instruction.state == "void" and not (instruction.reason or instruction.line_id or instruction.came_back)
    instruction.line_id = instruction.line_id or line.id
    if instruction.is_debit and (instruction.state == "pending" or after_all):
        if not (after_all and _is_sent_again(ctx, instruction)):
            instruction.state = "done"
        till.pay(line, contract, instruction.cents, "Lastschrift", instruction.entry_id, instruction)
    elif after_all:
        till.book()
        text = found(ctx.db.get(Entry, instruction.entry_id)).text
        instruction.entry_id = bookings.pay_out(ctx, line, contract, instruction.cents, text).id
        instruction.state = "done"
    else:
        instruction.state = "done" if instruction.state == "pending" else instruction.state
        line.passing_cents += instruction.signed_cents
    if after_all:
        run = found(ctx.db.get(PaymentRun, instruction.run_id))
        run.state, run.rejected_date = "sent", None
        tasks.add_chore(ctx, contract.about, RUN_AFTER_ALL, due=ctx.today, detail=formatting.eur(instruction.cents))


def _is_sent_again(ctx: Context, debit: Instruction) -> bool:
    return exists(
        ctx.db, select(Instruction.id).where(Instruction.entry_id == debit.entry_id, Instruction.state != "void")
    )


def came_back(ctx: Context, instruction: Instruction, line: BankLine, cents: int) -> bool:
    """`cents` is the instruction's share of the line. False if that is not its amount, less a charge."""
    contract = locked_contract(ctx, instruction.contract_id)
    charge = -instruction.signed_cents - cents
    stated = line.payment.original_cents == instruction.cents
    if instruction.came_back or charge < 0 or (charge > returns.HIGHEST_CHARGE_CENTS and not stated):
        return False
    code = line.payment.return_reason or reason_of(line.payment.text)
    instruction.return_line_id = line.id
    line.bank_charge_cents += charge
    if instruction.is_debit:
        _debit_came_back(ctx, contract, instruction, line, code, charge)
    elif instruction.state in ("pending", "done"):
        instruction.state = "returned"
        refunds.came_back(ctx, contract, instruction)
        bookings.trace(ctx, line, ctx.db.exec(select(Entry).where(Entry.reverses_id == instruction.entry_id)).one())
    else:
        line.passing_cents += instruction.cents
    return True


def _debit_came_back(
    ctx: Context, contract: Contract, instruction: Instruction, line: BankLine, code: str, charge: int
) -> None:
    paid = ctx.db.get(Entry, instruction.payment_id) if instruction.payment_id else None
    if paid and paid in ledger.account_of(ctx, contract).standing:
        bookings.trace(ctx, line, ledger.reverse(ctx, contract, paid, "Rücklastschrift"))
    else:
        line.passing_cents -= instruction.cents
    if instruction.state in ("pending", "done"):
        if instruction.rejected_date:
            rejects.reject(ctx, instruction, instruction.reason or code)
        else:
            returns.returned(ctx, contract, instruction, code, line=line, bank_charge=charge)

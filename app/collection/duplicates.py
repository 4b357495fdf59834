"""Whether a payment in a file is one that an earlier file brought, in whatever format."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Literal, NamedTuple

from sqlmodel import col, select

from app.collection.models import BankLine, Origin
from app.platform.context import Context
from app.rules.identifiers import compact
from app.rules.names import plain_words

VALUE_DAYS = timedelta(days=4)
# A bank's account number is the end of the IBAN.
_ACCOUNT_DIGITS = 10

Verdict = Literal["same", "alike", "unsure", "different"]


class Twin(NamedTuple):
    """A stored line that is the same booking, or may be."""

    line: BankLine
    sure: bool


@dataclass(eq=False)
class _Marks:
    """A line as it is compared."""

    line: BankLine

    @cached_property
    def origin(self) -> Origin:
        return self.line.origin or Origin()

    @property
    def may_lack_text(self) -> bool:
        """Release 0.1.0 kept no origin, and its readers dropped or garbled parts of some files."""
        return not self.origin.format

    @cached_property
    def account(self) -> str:
        return compact(self.line.payment.iban)[-_ACCOUNT_DIGITS:].lstrip("0")

    @cached_property
    def text(self) -> str:
        return "".join(plain_words(compact(self.line.payment.text)))

    @cached_property
    def name(self) -> set[str]:
        return set(plain_words(self.line.payment.name))


class _Stored:
    """Earlier lines by amount and account, so that a month's equal instalments are not each held against all."""

    def __init__(self, lines: list[BankLine]) -> None:
        self.left: dict[int, dict[str, dict[int, _Marks]]] = defaultdict(lambda: defaultdict(dict))
        self.by_fingerprint: dict[str, dict[int, _Marks]] = defaultdict(dict)
        for marks in map(_Marks, lines):
            self.by_fingerprint[marks.line.fingerprint][marks.line.id] = marks
            self.left[marks.line.payment.cents][marks.account][marks.line.id] = marks

    def equal(self, new: _Marks) -> Iterator[_Marks]:
        yield from self.by_fingerprint[new.line.fingerprint].values()

    def like(self, new: _Marks) -> Iterator[_Marks]:
        by_account = self.left[new.line.payment.cents]
        for account in (new.account, "") if new.account else list(by_account):
            yield from by_account[account].values()

    def take(self, old: _Marks) -> None:
        del self.left[old.line.payment.cents][old.account][old.line.id]
        del self.by_fingerprint[old.line.fingerprint][old.line.id]

    def has_more_of(self, file_format: str) -> bool:
        lines = (each for accounts in self.left.values() for group in accounts.values() for each in group.values())
        return any(each.origin.format == file_format for each in lines)


def twins(ctx: Context, lines: list[BankLine]) -> list[Twin | None]:
    """For each of one file's lines of one day, which are not stored yet. A stored line stands for one of them."""
    earlier = list(ctx.db.exec(select(BankLine).where(BankLine.day == lines[0].day).order_by(col(BankLine.id))))
    stored, new = _Stored(earlier), [_Marks(line) for line in lines]
    found: dict[_Marks, tuple[_Marks, str]] = {}
    rounds = [(among, wanted) for among in (stored.equal, stored.like) for wanted in ("same", "alike")]
    for among, wanted in (*rounds, (stored.like, "unsure")):
        for each in new if earlier else ():
            fitting = (old for old in among(each) if _compare(old, each) == wanted)
            if each not in found and (old := next(fitting, None)):
                stored.take(old)
                found[each] = (old, wanted)
    _doubt_rivals(new, found)
    # Of two exports of one day, one has all that the other has. Otherwise each brings only what was new.
    piecemeal = len(found) < len(new) and stored.has_more_of(new[0].origin.format)
    sums, others = _Sums(earlier), _by_value_day(ctx, lines[0].day, new[0].origin)
    result: list[Twin | None] = []
    for each in new:
        if each in found:
            old, verdict = found[each]
            result.append(Twin(old.line, verdict == "same" or (verdict == "alike" and not piecemeal)))
        elif old := next((old for old in others.like(each) if _compare(old, each) in ("same", "alike")), None):
            others.take(old)
            result.append(Twin(old.line, sure=False))
        else:
            result.append(sums.twin(each.line))
    return result


def _doubt_rivals(new: list[_Marks], found: dict[_Marks, tuple[_Marks, str]]) -> None:
    """A stored line that lacks text may fit several new ones, and only staff can tell which of them it is."""
    holders = {
        old.line.id: each
        for each, (old, verdict) in found.items()
        if old.may_lack_text and verdict != "same" and old.text != each.text
    }
    partly_read = _Stored([found[each][0].line for each in holders.values()])
    for each in (each for each in new if holders and each not in found):
        if old := next((old for old in partly_read.like(each) if _compare(old, each) != "different"), None):
            found[each] = found[holders[old.line.id]] = (old, "unsure")


def _by_value_day(ctx: Context, day: date, origin: Origin) -> _Stored:
    """MT940 may give only the value day, which other formats' booking day need not be."""
    query = select(BankLine).where(col(BankLine.day).between(day - VALUE_DAYS, day + VALUE_DAYS), BankLine.day != day)
    stored_format = col(BankLine.origin)["format"].as_string()
    if not origin.by_value_day:
        query = query.where(col(BankLine.origin)["by_value_day"].as_boolean())
    return _Stored(list(ctx.db.exec(query.where(stored_format != origin.format))))


def _compare(old: _Marks, new: _Marks) -> Verdict:
    """Lines are "alike" if they agree in all that the files tell, without a reference to prove it."""
    one, other = old.line.payment, new.line.payment
    same_format = old.origin.format == new.origin.format
    same_text = old.text == new.text
    by_bank = _agree(old.line.bank_reference, new.line.bank_reference)
    by_payer = _agree(one.end_to_end_id, other.end_to_end_id, may_be_cut=old.may_lack_text and not same_text)
    by_mandate = _agree(one.mandate_reference, other.mandate_reference, may_be_cut=old.may_lack_text and not same_text)
    before, now = old.origin.balances, new.origin.balances
    moved_on = before is not None and now is not None and before[0] != now[0]
    if by_mandate is False or (same_format and False in (by_bank, by_payer)):
        return "different"
    if by_bank and (same_text or not same_format):
        return "same"
    if moved_on and before and now and before[1] == now[0]:
        # The new report begins where the old one ends.
        return "different"
    if same_format and not same_text and not (by_bank or by_payer):
        return "different"
    if by_payer is False:
        return "unsure" if same_text else "different"
    if by_payer and (same_text or not same_format) and not moved_on:
        return "same"
    # Formats cut a text short, or add to it.
    texts_fit = same_text or bool(old.text and new.text and (old.text in new.text or new.text in old.text))
    strangers = not (old.account and new.account) and old.name and new.name and not old.name & new.name
    if strangers and not texts_fit and not old.may_lack_text:
        return "different"
    if strangers or moved_on or not (texts_fit or (by_mandate and not same_format)):
        return "unsure"
    # Without its format, an old line's other reference may be that of another booking.
    return "unsure" if by_bank is False and not old.origin.format else "alike"


def _agree(one: str, other: str, *, may_be_cut: bool = False) -> bool | None:
    if may_be_cut and compact(one) != compact(other) and compact(other).startswith(compact(one)):
        return None
    return compact(one) == compact(other) if one and other else None


def is_sum(line: BankLine) -> bool:
    """An entry that names no party may be several payments."""
    payment = line.payment
    return not (payment.iban or payment.name or payment.end_to_end_id or (line.origin and line.origin.entry_cents))


class _Sums:
    """One file may have an entry as a sum, and another its parts."""

    def __init__(self, earlier: list[BankLine]) -> None:
        self.whole = {line.payment.cents: line for line in earlier if is_sum(line)}
        self.parts = {line.origin.entry_cents: line for line in earlier if line.origin and line.origin.entry_cents}

    def twin(self, line: BankLine) -> Twin | None:
        origin = line.origin or Origin()
        if is_sum(line) and (part := self.parts.pop(line.payment.cents, None)):
            return Twin(part, sure=(part.origin or Origin()).format != origin.format)
        whole = self.whole.get(origin.entry_cents or 0)
        # Staff have booked the sum by hand.
        return Twin(whole, sure=False) if whole and whole.state == "matched" and whole.doubt else None


def sums_explained(ctx: Context, lines: list[BankLine]) -> list[tuple[BankLine, BankLine]]:
    """Each waiting sum whose parts are among these lines of one day, with one of them."""
    parts = {line.origin.entry_cents: line for line in lines if line.origin and line.origin.entry_cents}
    if not parts:
        return []
    query = select(BankLine).where(BankLine.day == lines[0].day, BankLine.state == "waiting")
    earlier = ctx.db.exec(query.where(BankLine.id < min(line.id for line in lines)))
    return [(line, parts.pop(line.payment.cents)) for line in earlier if is_sum(line) and line.payment.cents in parts]

"""Whether a payment in a file is one that an earlier file brought, in whatever format."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from itertools import starmap
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement
from sqlalchemy import select as plain_select
from sqlmodel import col, select

from app.collection.models import BankLine, Origin
from app.formats.statements.model import Payment
from app.platform.context import Context
from app.platform.storage.database import exists
from app.rules.caching import cached_property
from app.rules.identifiers import compact
from app.rules.names import plain_words

VALUE_DAYS = timedelta(days=4)
# A bank's account number is the end of the IBAN.
_ACCOUNT_DIGITS = 10
_NO_ORIGIN = Origin()

Verdict = Literal["same", "alike", "unsure", "different"]


@dataclass(slots=True)
class Line:
    """What is compared of a `BankLine`. A day may have too many of those for the memory."""

    fingerprint: str
    bank_reference: str
    day: date
    payment: Payment
    origin: Origin | None
    id: int = 0


class Twin(NamedTuple):
    """An earlier line that is the same booking, or may be. A `whole` sum is that only if staff booked it by hand."""

    line: BankLine | Line
    sure: bool
    whole: bool = False


@dataclass(eq=False)
class _Compared:
    """A line as it is compared."""

    line: BankLine | Line

    @property
    def origin(self) -> Origin:
        return self.line.origin or _NO_ORIGIN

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

    def __init__(self, lines: Sequence[BankLine | Line]) -> None:
        self.left: dict[int, dict[str, dict[int, _Compared]]] = defaultdict(lambda: defaultdict(dict))
        self.by_fingerprint: dict[str, dict[int, _Compared]] = defaultdict(dict)
        for each in map(_Compared, lines):
            self.by_fingerprint[each.line.fingerprint][each.line.id] = each
            self.left[each.line.payment.cents][each.account][each.line.id] = each

    def equal(self, new: _Compared) -> Iterator[_Compared]:
        yield from self.by_fingerprint.get(new.line.fingerprint, {}).values()

    def like(self, new: _Compared) -> Iterator[_Compared]:
        by_account = self.left[new.line.payment.cents]
        for account in (new.account, "") if new.account else list(by_account):
            yield from by_account.get(account, {}).values()

    def take(self, old: _Compared) -> None:
        del self.left[old.line.payment.cents][old.account][old.line.id]
        del self.by_fingerprint[old.line.fingerprint][old.line.id]

    def has_more_of(self, file_format: str) -> bool:
        lines = (each for accounts in self.left.values() for group in accounts.values() for each in group.values())
        return any(each.origin.format == file_format for each in lines)


def twins(ctx: Context, lines: list[BankLine]) -> list[Twin | None]:
    """For each of one file's lines of one day, which are not stored yet."""
    return [
        None if twin and twin.whole and not is_booked_by_hand(ctx.db.get_one(BankLine, twin.line.id)) else twin
        for twin in likely_twins(ctx, lines, {})
    ]


def may_have_twins(ctx: Context, first: Line, coming: Mapping[date, list[Line]]) -> bool:
    """Whether there is anything to hold one file's lines of that day against."""
    if coming.get(first.day) or exists(ctx.db, select(BankLine.id).where(BankLine.day == first.day)):
        return True
    return bool(_by_value_day(ctx, first.day, first.origin or _NO_ORIGIN, coming).left)


def are_all_stored(ctx: Context, lines: list[Line]) -> bool:
    """Whether each of one day's lines was imported just so before. It needs far less memory than finding twins."""

    def whole(line: Line) -> tuple[object, ...]:
        return line.bank_reference, line.payment, line.origin

    same_day = col(BankLine.day) == lines[0].day
    if not exists(ctx.db, select(BankLine.id).where(same_day).offset(len(lines) - 1)):
        return False
    lacking = Counter(map(whole, lines))
    for key in map(whole, _stored(ctx, same_day)):
        if key in lacking:
            lacking[key] -= 1
    return max(lacking.values()) <= 0


def likely_twins(
    ctx: Context, lines: Sequence[BankLine | Line], coming: Mapping[date, list[Line]]
) -> list[Twin | None]:
    """An earlier line stands for one of them. `coming` are those that will be stored before these, by day."""
    day = lines[0].day
    earlier = [*_stored(ctx, col(BankLine.day) == day), *coming.get(day, ())]
    others = _by_value_day(ctx, day, lines[0].origin or _NO_ORIGIN, coming)
    if not (earlier or others.left):
        return [None] * len(lines)
    stored, new = _Stored(earlier), [_Compared(line) for line in lines]
    found: dict[_Compared, tuple[_Compared, str]] = {}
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
    sums = _Sums(earlier)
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


def _doubt_rivals(new: list[_Compared], found: dict[_Compared, tuple[_Compared, str]]) -> None:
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


def _stored(ctx: Context, *which: ColumnElement[bool]) -> Iterator[Line]:
    columns = (col(getattr(BankLine, each.name)) for each in fields(Line))
    query = plain_select(*columns).where(*which).order_by(col(BankLine.id)).execution_options(yield_per=1000)
    ctx.db.flush()
    origins: dict[Origin | None, Origin | None] = {}
    for line in starmap(Line, ctx.db.connection().execute(query)):
        # A file's lines of one day mostly share theirs.
        line.origin = origins.setdefault(line.origin, line.origin)
        yield line


def _by_value_day(ctx: Context, day: date, origin: Origin, coming: Mapping[date, list[Line]]) -> _Stored:
    """MT940 may give only the value day, which other formats' booking day need not be."""
    days = [day + timedelta(days=away) for away in range(-VALUE_DAYS.days, VALUE_DAYS.days + 1) if away]
    which = [col(BankLine.day).in_(days), col(BankLine.origin)["format"].as_string() != origin.format]
    if not origin.by_value_day:
        which.append(col(BankLine.origin)["by_value_day"].as_boolean())
    unstored = (
        line
        for each in days
        for line in coming.get(each, ())
        if line.origin and line.origin.format != origin.format and (origin.by_value_day or line.origin.by_value_day)
    )
    return _Stored([*_stored(ctx, *which), *unstored])


def _compare(old: _Compared, new: _Compared) -> Verdict:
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


def is_sum(line: BankLine | Line) -> bool:
    """An entry that names no party may be several payments."""
    payment = line.payment
    return not (payment.iban or payment.name or payment.end_to_end_id or (line.origin and line.origin.entry_cents))


class _Sums:
    """One file may have an entry as a sum, and another its parts."""

    def __init__(self, earlier: list[Line]) -> None:
        self.whole = {line.payment.cents: line for line in earlier if is_sum(line)}
        self.parts = {line.origin.entry_cents: line for line in earlier if line.origin and line.origin.entry_cents}

    def twin(self, line: BankLine | Line) -> Twin | None:
        origin = line.origin or Origin()
        if is_sum(line) and (part := self.parts.pop(line.payment.cents, None)):
            return Twin(part, sure=(part.origin or Origin()).format != origin.format)
        whole = self.whole.get(origin.entry_cents or 0)
        return Twin(whole, sure=False, whole=True) if whole else None


def is_booked_by_hand(line: BankLine) -> bool:
    return line.state == "matched" and bool(line.doubt)


def sums_explained(ctx: Context, lines: list[BankLine], before_id: int = 0) -> list[tuple[BankLine, BankLine]]:
    """Each waiting sum whose parts are among these lines of one day, with one of them."""
    parts = {line.origin.entry_cents: line for line in lines if line.origin and line.origin.entry_cents}
    if not parts:
        return []
    query = select(BankLine).where(BankLine.day == lines[0].day, BankLine.state == "waiting")
    earlier = ctx.db.exec(query.where(BankLine.id < (before_id or min(line.id for line in lines))))
    return [(line, parts.pop(line.payment.cents)) for line in earlier if is_sum(line) and line.payment.cents in parts]

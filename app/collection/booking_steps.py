"""Booking what the bank says, as short steps. One transaction may take them all, or a long job a few at a time.

Each step leaves books that pass the audit. It may give further steps, which come next: only when a line is reached
does it show that it is the sum of a town's debits.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from math import ceil, inf
from typing import Annotated, Literal, TypeVar, cast

from pydantic import Field
from sqlmodel import col, select

from app.collection import answers, bookings, corrections, duplicates, matching, rejects
from app.collection.duplicates import Line
from app.collection.models import BankLine
from app.formats.statements.model import Rejection
from app.i18n import N_
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.storage.database import lock

# A step's weight is about the milliseconds that it takes. A plain payment weighs 1.
ROOM = 150
# Of whatever reverses an entry or writes to the customer
SLOW = 10
# So that the few steps around a full portion need no transaction of their own
SLACK = 10
# So that putting a town's steps by is itself short
MOST_PIECES = 700


@dataclass
class Tally:
    """What the steps hand on. The import's lines come after `after_id`, and its current day's from `day_from`."""

    outcome: dict[str, int] = field(default_factory=dict)
    after_id: int = 0
    day_from: int | None = None

    def count(self, outcomes: Iterable[str]) -> None:
        self.outcome = dict(Counter(self.outcome) + Counter(outcomes))


@dataclass(frozen=True, slots=True)
class Earlier:
    """A line by its `id`, or else the import's own `nth` line with that fingerprint."""

    id: int = 0
    fingerprint: str = ""
    nth: int = 0

    def find(self, ctx: Context, tally: Tally) -> BankLine | None:
        if self.id:
            return ctx.db.get(BankLine, self.id)
        own = select(BankLine).where(BankLine.fingerprint == self.fingerprint, BankLine.id > tally.after_id)
        return ctx.db.exec(own.order_by(col(BankLine.id)).offset(self.nth).limit(1)).first()


@dataclass(frozen=True, slots=True)
class Arrival:
    """A line that is not known for sure. Its twin is the first of `twins` that is stored; `whole` is as in `Twin`."""

    line: Line
    twins: tuple[Earlier, ...] = ()
    whole: bool = False

    @property
    def weight(self) -> int:
        payment = self.line.payment
        if payment.return_reason or payment.reversal:
            return SLOW
        return 2 if payment.cents < 0 or (self.twins and not self.whole) else 1


@dataclass(frozen=True)
class NewDay:
    """One file's lines of one day follow, less those that are `known`."""

    known: int
    kind: Literal["day"] = "day"
    weight = 1

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        tally.day_from = None
        tally.count(["known"] * self.known)
        return []


@dataclass(frozen=True)
class Lines:
    arrivals: list[Arrival]
    kind: Literal["lines"] = "lines"

    @property
    def weight(self) -> int:
        return sum(each.weight for each in self.arrivals)

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        earlier = {each: each.find(ctx, tally) for each in {one for arrival in self.arrivals for one in arrival.twins}}
        lines = [_unless_known(ctx, each, earlier) for each in self.arrivals]
        places = [place for place, line in enumerate(lines) if line]
        taken, whole = matching.match_some(ctx, [line for line in lines if line])
        end = places[taken] if taken < len(places) else len(lines)
        tally.count(line.state if line else "known" for line in lines[:end])
        tally.day_from = tally.day_from or next((line.id for line in lines[:end] if line), None)
        return [*of_sum(ctx, whole), *([Lines(self.arrivals[end:])] if end < len(lines) else [])]


def _unless_known(ctx: Context, arrival: Arrival, earlier: dict[Earlier, BankLine | None]) -> BankLine | None:
    new, twin = arrival.line, next(filter(None, (earlier[each] for each in arrival.twins)), None)
    line = BankLine(
        fingerprint=new.fingerprint,
        bank_reference=new.bank_reference,
        day=new.day,
        payment=new.payment,
        origin=new.origin,
        state="matched",
        traced=True,
    )
    if twin and (not arrival.whole or duplicates.is_booked_by_hand(twin)):
        if answers.shown_by(ctx, line, twin):
            return None
        line.state, line.doubt, line.twin_id = "waiting", "twin", twin.id
    return line


@dataclass(frozen=True)
class ExplainedSum:
    """An earlier line of these `cents` need not wait any longer if the day's new lines are its parts."""

    day: date
    cents: int
    kind: Literal["explained"] = "explained"
    weight = SLOW

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        if tally.day_from is None:
            return []
        query = select(BankLine).where(BankLine.day == self.day, BankLine.id >= tally.day_from)
        query = query.where(col(BankLine.origin)["entry_cents"].as_float() == self.cents)
        if part := ctx.db.exec(query.order_by(col(BankLine.id).desc()).limit(1)).first():
            for whole, _part in duplicates.sums_explained(ctx, [part], before_id=tally.day_from):
                lock(ctx.db, whole)
                whole.state, whole.twin_id = "duplicate", part.id
                bookings.UNMATCHED.close(ctx, whole.id)
        return []


@dataclass(frozen=True)
class _ForEach:
    """Work on `ids` that each weigh `cost`. It takes what has room, and gives the others back."""

    ids: list[int]
    cost: int

    @property
    def weight(self) -> int:
        return min(len(self.ids), self._most) * self.cost

    @property
    def _most(self) -> int:
        return max(ROOM // self.cost, 1)

    def pieces(self) -> list["Step"]:
        size = self._most * max(ceil(len(self.ids) / self._most / MOST_PIECES), 1)
        return [self._with(self.ids[start : start + size]) for start in range(0, len(self.ids), size)]

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        self._do(ctx, self.ids[: self._most])
        return [self._with(self.ids[self._most :])] if len(self.ids) > self._most else []

    def _with(self, ids: list[int]) -> "Step":
        return cast("Step", replace(self, ids=ids))

    def _do(self, ctx: Context, ids: list[int]) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class SumOf(_ForEach):
    line_id: int
    kind: Literal["sum"] = "sum"

    def _do(self, ctx: Context, ids: list[int]) -> None:
        matching.book_sum(ctx, self.line_id, ids)


def of_sum(ctx: Context, whole: matching.Sum | None) -> list["Step"]:
    if whole is None:
        return []
    payment = ctx.db.get_one(BankLine, whole.line_id).payment
    return SumOf(whole.instruction_ids, SLOW if payment.return_reason else 1, whole.line_id).pieces()


@dataclass(frozen=True)
class Report:
    rejection: Rejection
    kind: Literal["report"] = "report"
    weight = 3

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        outcome, rejected = rejects.examine(ctx, self.rejection)
        tally.count([outcome])
        return of_rejected(rejected) if rejected else []


@dataclass(frozen=True)
class Reject(_ForEach):
    code: str
    note: str
    kind: Literal["reject"] = "reject"

    def _do(self, ctx: Context, ids: list[int]) -> None:
        rejects.reject_all(ctx, ids, self.code, self.note)


@dataclass(frozen=True)
class RunRejected:
    run_id: int
    note: str
    kind: Literal["run"] = "run"
    weight = 1

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        rejects.void_if_all_rejected(ctx, self.run_id, self.note)
        return []


def of_rejected(rejected: rejects.Rejected) -> list["Step"]:
    items = Reject(rejected.instruction_ids, SLOW, rejected.code, rejected.note)
    return [*items.pieces(), RunRejected(rejected.run_id, rejected.note)]


@dataclass(frozen=True)
class Undo(_ForEach):
    line_id: int
    reason: str
    kind: Literal["undo"] = "undo"

    def _do(self, ctx: Context, ids: list[int]) -> None:
        corrections.undo_for(ctx, ctx.db.get_one(BankLine, self.line_id), ids, self.reason)


@dataclass(frozen=True)
class Undone:
    line_id: int
    reason: str | None
    kind: Literal["undone"] = "undone"
    weight = 1

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        corrections.finish_undoing(ctx, ctx.db.get_one(BankLine, self.line_id), self.reason)
        return []


def of_undoing(ctx: Context, line: BankLine, reason: str) -> list["Step"]:
    contract_ids = corrections.contracts_to_undo(ctx, line)
    return [*Undo(contract_ids, SLOW, line.id, reason).pieces(), Undone(line.id, None if contract_ids else reason)]


@dataclass(frozen=True)
class WaitingSums:
    """Tries those that did not fit their batch once more; all of them, or the one that is named."""

    line_id: int | None = None
    kind: Literal["waiting"] = "waiting"

    @property
    def weight(self) -> int:
        return SLOW if self.line_id else 0

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        if self.line_id:
            return of_sum(ctx, matching.try_waiting_batch(ctx, self.line_id))
        return [WaitingSums(each) for each in matching.waiting_batches(ctx)]


@dataclass(frozen=True)
class End:
    of_import: bool = False
    kind: Literal["end"] = "end"
    weight = 0

    def take(self, ctx: Context, tally: Tally) -> list["Step"]:
        rejects.close_answered(ctx)
        if self.of_import:
            audit.record(ctx, NOBODY, "statement.imported", N_("Kontoauszug eingelesen"), str(tally.outcome))
        return []


Step = Annotated[
    NewDay | Lines | ExplainedSum | SumOf | Report | Reject | RunRejected | Undo | Undone | WaitingSums | End,
    Field(discriminator="kind"),
]


def take(ctx: Context, steps: Iterable[Step], tally: Tally, *, all_of_them: bool = False) -> list[Step]:
    """As many as have room in one transaction, and at least one. Returns the others."""
    left, room, used = deque(steps), inf if all_of_them else ROOM + SLACK, 0
    while left and (not used or used + left[0].weight <= room):
        step = left.popleft()
        used += step.weight
        left.extendleft(reversed(step.take(ctx, tally)))
    return list(left)


_Weighed = TypeVar("_Weighed", bound="Step | Arrival")


def in_portions(items: Iterable[_Weighed]) -> Iterator[list[_Weighed]]:
    """Each has room in one transaction."""
    portion, used = list[_Weighed](), 0
    for each in items:
        if portion and used + each.weight > ROOM:
            yield portion
            portion, used = [], 0
        portion.append(each)
        used += each.weight
    if portion:
        yield portion

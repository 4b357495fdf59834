"""The steps that book some statements. Making them only reads, and settles which lines are known already."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from datetime import date
from functools import lru_cache
from itertools import chain, groupby

from sqlmodel import func, select

from app.collection import booking_steps as steps
from app.collection import duplicates
from app.collection.booking_steps import Arrival, Earlier, Step
from app.collection.duplicates import Line, Twin
from app.collection.models import BankLine, Origin
from app.formats.statements.model import BankStatement, BookedEntry
from app.platform.context import Context
from app.platform.tokens import fingerprint
from app.rules.identifiers import compact

# A day's lines mostly share theirs.
_origin = lru_cache(maxsize=16)(Origin)


def last_line_id(ctx: Context) -> int:
    """A plan holds for as long as this stays the same."""
    return ctx.db.exec(select(func.max(BankLine.id))).one() or 0


def plan(reading: Callable[[], AbstractContextManager[Context]], statements: list[BankStatement]) -> Iterator[Step]:
    # Rejections first, since a batch may be credited net of them.
    yield from (steps.Report(each) for statement in statements for each in statement.rejections)
    coming = _Coming()
    for number, statement in enumerate(statements, 1):
        entries = sorted(statement.entries, key=lambda entry: (entry.day, entry.cents < 0))
        for day, of_day in groupby(entries, lambda entry: entry.day):
            unread = (line for entry in of_day for line in _lines(statement, entry))
            first = next(unread)
            with reading() as ctx:
                is_plain = number == len(statements) and not duplicates.may_have_twins(ctx, first, coming.by_day)
            if is_plain:
                # Nothing is compared, so a town's lines need not be held all at once.
                yield steps.NewDay(known=0)
                yield from map(steps.Lines, steps.in_portions(map(Arrival, chain([first], unread))))
                continue
            lines = [first, *unread]
            with reading() as ctx:
                is_repeat = duplicates.are_all_stored(ctx, lines)
                twins = [] if is_repeat else duplicates.likely_twins(ctx, lines, coming.by_day)
            if is_repeat:
                yield steps.NewDay(known=len(lines))
                continue
            arrivals = [
                coming.arrival(line, twin) for line, twin in zip(lines, twins, strict=True) if not (twin and twin.sure)
            ]
            yield steps.NewDay(known=len(lines) - len(arrivals))
            yield from map(steps.Lines, steps.in_portions(arrivals))
            sums = {twin.line.payment.cents for twin in twins if twin and twin.whole}
            yield from (steps.ExplainedSum(day, cents) for cents in sorted(sums))
            if number < len(statements):
                coming.add(arrivals)
    yield steps.WaitingSums()
    yield steps.End(of_import=True)


def _lines(statement: BankStatement, entry: BookedEntry) -> Iterator[Line]:
    whole = entry.cents if len(entry.payments) > 1 else None
    origin = _origin(statement.format, whole, entry.balances, entry.by_value_day)
    for payment in entry.payments:
        mark = fingerprint(f"{entry.day} {payment.cents} {compact(payment.iban)} {compact(payment.text)}")
        yield Line(mark, entry.bank_reference, entry.day, payment, origin)


class _Coming:
    """The lines that earlier files of the import will store. Until then they have negative ids."""

    def __init__(self) -> None:
        self.by_day: dict[date, list[Line]] = defaultdict(list)
        self._names: list[tuple[Earlier, ...]] = []
        self._seen: Counter[str] = Counter()

    def add(self, arrivals: list[Arrival]) -> None:
        for arrival in arrivals:
            line = arrival.line
            # One that turns out to be known is not stored, and then its own twin stands for it.
            self._names.append(
                (Earlier(fingerprint=line.fingerprint, nth=self._seen[line.fingerprint]), *arrival.twins)
            )
            self._seen[line.fingerprint] += 1
            line.id = -len(self._names)
            self.by_day[line.day].append(line)

    def arrival(self, line: Line, twin: Twin | None) -> Arrival:
        if twin is None:
            return Arrival(line)
        names = (Earlier(twin.line.id),) if twin.line.id > 0 else self._names[-twin.line.id - 1]
        return Arrival(line, names, twin.whole)

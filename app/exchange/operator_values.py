"""All that the meters' operators have sent and cancelled. What stands follows from these, whatever came first."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import Field, col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.formats.mscons import Cancellation, Document, Figure
from app.platform.context import Context
from app.platform.storage.database import Row, insert_missing, json_field
from app.platform.storage.prepared import prepared


class OperatorValue(Row, table=True):
    """One register's value in one message. `point` is the same for all values of a meter.

    `arrival` counts the imports. `displaced` are the readings that stopped counting for this one.
    """

    __table_args__ = (Index(None, "point", "read_date"), Index(None, "document", "sender"))

    point: str
    read_date: date
    meter: str
    location: str
    configuration: str
    register_code: str
    kwh: int
    estimated: bool
    corrects: bool
    sender: str
    document: str
    written: str
    arrival: int
    cancelled: bool = False
    displaced: tuple[int, ...] = json_field(tuple[int, ...])
    stray_id: int | None = Field(default=None, foreign_key="strayreading.id", index=True)

    @property
    def label(self) -> str:
        return self.meter or self.location or self.configuration

    @property
    def content(self) -> tuple[object, ...]:
        """Equal for a message that comes twice."""
        return self.sender, self.document, self.written, self.register_code, self.kwh, self.estimated

    @property
    def rank(self) -> tuple[bool, str, bool, int]:
        """A message without a time is later if it came later."""
        return *_rank(self.estimated, self.written, self.corrects), 0 if self.written else self.arrival


class OperatorCancellation(Row, table=True):
    """Kept, since the message that it cancels may come later, or again."""

    __table_args__ = (UniqueConstraint("document", "sender"),)

    sender: str
    document: str


Version = dict[str, OperatorValue]


@dataclass
class MeterDay:
    """One meter's values for one day. `before` is what stood until this file, and `place` is where that names it."""

    place: int
    values: list[OperatorValue]
    before: list[Version]


@dataclass
class SentDay:
    """What a file says of one meter and day: its figures, and the cancellations that meet these or stored ones."""

    place: int
    day: date
    point: str
    figures: list[Figure]
    cancelled: list[Cancellation]

    def beside_stored(self, ctx: Context, arrival: int) -> MeterDay:
        """Adds the file's values to the stored ones, and cancels what is cancelled."""
        db = ctx.db
        values = list(_stored(db, self.point, self.day))
        before, known = standing(values), {each.content for each in values}
        for figure in self.figures:
            value = value_of(figure, arrival)
            if value.content not in known:
                known.add(value.content)
                value.cancelled = _cancellation(db, value.sender, value.document).first() is not None
                values.append(value)
                if ctx.writes:
                    db.add(value)
        for value in values:
            value.cancelled |= Cancellation(value.sender, value.document) in self.cancelled
        return MeterDay(self.place, values, before)


def value_of(figure: Figure, arrival: int) -> OperatorValue:
    document = figure.document or Document("", "")
    return OperatorValue(
        point=figure.point,
        read_date=figure.day,
        meter=figure.meter,
        location=figure.location,
        configuration=figure.configuration,
        register_code=figure.register,
        kwh=int(figure.kwh),
        estimated=figure.estimated,
        corrects=figure.corrects,
        sender=document.sender,
        document=document.number,
        written=document.written,
        arrival=arrival,
        displaced=(),
    )


def standing(values: Iterable[OperatorValue]) -> list[Version]:
    """Each register's best value. There are several versions where the messages do not say which is right."""
    by_register: dict[str, list[OperatorValue]] = defaultdict(list)
    for value in values:
        if not value.cancelled:
            by_register[value.register_code].append(value)
    rivals = {}
    for register, own in sorted(by_register.items()):
        best = max(each.rank for each in own)
        by_kwh = {each.kwh: each for each in own if each.rank == best}
        rivals[register] = sorted(by_kwh.values(), key=lambda each: (each.document, each.kwh))
    count = max(map(len, rivals.values()), default=0)
    return [{register: own[min(at, len(own) - 1)] for register, own in rivals.items()} for at in range(count)]


def uncontested(items: list[tuple[int, Figure | Cancellation]]) -> list[tuple[int, Figure]]:
    """The figures that the file itself neither cancels nor corrects."""
    cancelled = {each for _place, each in items if isinstance(each, Cancellation)}
    live: list[tuple[int, Figure, tuple[bool, str, bool]]] = []
    best: dict[tuple[str, date, str], tuple[bool, str, bool]] = {}
    for place, each in items:
        if isinstance(each, Figure):
            document = each.document or Document("", "")
            if Cancellation(document.sender, document.number) not in cancelled:
                live.append((place, each, rank := _rank(each.estimated, document.written, each.corrects)))
                key = (each.point, each.day, each.register)
                best[key] = max(best.get(key, rank), rank)
    return [(place, each) for place, each, rank in live if rank == best[each.point, each.day, each.register]]


def _rank(estimated: bool, written: str, corrects: bool) -> tuple[bool, str, bool]:
    """A true value beats a substitute, a later message an earlier one, and a correction what it corrects."""
    return not estimated, written, corrects


class Delivery:
    """One file beside what is stored. A context that does not write sees the result, and stores nothing."""

    def __init__(self, ctx: Context, items: list[tuple[int, Figure | Cancellation]], arrival: int) -> None:
        self._ctx, self._arrival = ctx, arrival
        self.cancelled = {each: place for place, each in items if isinstance(each, Cancellation)}
        self._figures: dict[tuple[date, str], list[Figure]] = defaultdict(list)
        self.places: dict[tuple[date, str], int] = {}
        # The meters and days that each cancellation meets, in the file or among the stored values
        self.met: dict[Cancellation, set[tuple[date, str]]] = {each: set() for each in self.cancelled}
        for place, each in items:
            if isinstance(each, Figure):
                self._figures[each.day, each.point].append(each)
                self.places.setdefault((each.day, each.point), place)
                if each.document and (own := Cancellation(each.document.sender, each.document.number)) in self.met:
                    self.met[own].add((each.day, each.point))
        self.repeated = {each for each in self.cancelled if _cancellation(ctx.db, each.sender, each.number).first()}
        self._met_by: dict[tuple[date, str], list[Cancellation]] = defaultdict(list)
        for cancellation, place in self.cancelled.items():
            named = select(col(OperatorValue.read_date), col(OperatorValue.point))
            for day, point in ctx.db.exec(named.filter_by(sender=cancellation.sender, document=cancellation.number)):
                self.places.setdefault((day, point), place)
                self.met[cancellation].add((day, point))
            for key in self.met[cancellation]:
                self._met_by[key].append(cancellation)
            if ctx.writes:
                insert_missing(ctx.db, OperatorCancellation(sender=cancellation.sender, document=cancellation.number))
        # Cancellations of messages that have not come
        self.early = [(place, each) for each, place in self.cancelled.items() if not self.met[each]]

    def sent_day(self, day: date, point: str) -> SentDay:
        key = (day, point)
        return SentDay(self.places[key], day, point, self._figures.get(key, []), self._met_by.get(key, []))

    def meter_day(self, day: date, point: str) -> MeterDay:
        return self.sent_day(day, point).beside_stored(self._ctx, self._arrival)


@prepared
def _stored(point: str, day: date) -> SelectOfScalar[OperatorValue]:
    query = select(OperatorValue).where(OperatorValue.point == point, OperatorValue.read_date == day)
    return query.order_by(col(OperatorValue.id))


@prepared
def _cancellation(sender: str, document: str) -> SelectOfScalar[OperatorCancellation]:
    return select(OperatorCancellation).where(
        OperatorCancellation.sender == sender, OperatorCancellation.document == document
    )


def behind_stray(ctx: Context, stray_id: int) -> OperatorValue | None:
    return ctx.db.exec(select(OperatorValue).filter_by(stray_id=stray_id).limit(1)).first()

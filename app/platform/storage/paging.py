"""Long lists, a page at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import ColumnElement, Select, TextClause, case, func, literal_column, orm, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlmodel import Session
from sqlmodel.sql.expression import SelectOfScalar

PAGE_SIZE = 25

T = TypeVar("T")
AnySelect = Select[*tuple[Any, ...]]


@dataclass(frozen=True)
class Page(Generic[T]):
    rows: list[T]
    number: int
    has_more: bool


def page_of(db: Session, query: SelectOfScalar[T], number: int) -> Page[T]:
    rows = list(db.exec(query.offset((number - 1) * PAGE_SIZE).limit(PAGE_SIZE + 1)))
    return Page(rows[:PAGE_SIZE], number, has_more=len(rows) > PAGE_SIZE)


def slice_of(rows: list[T], number: int) -> Page[T]:
    start = (number - 1) * PAGE_SIZE
    return Page(rows[start : start + PAGE_SIZE], number, has_more=len(rows) > start + PAGE_SIZE)


@dataclass(frozen=True)
class Ordering:
    """Columns that are never NULL, of which the last is unique. An index must end on them in this order.

    `nulls` stand before them in the index and are NULL in every row. PostgreSQL must be told to sort by them too.
    `twin` is what the last key is joined to. Without a bound of its own, PostgreSQL reads its index from the start.
    """

    keys: tuple[Any, ...]
    descending: bool = False
    nulls: tuple[Any, ...] = ()
    twin: Any = None

    def reversed(self) -> "Ordering":
        return replace(self, descending=not self.descending)


class Placed(NamedTuple):
    """`row` is the one thing that a query selects, or else a tuple. `place` holds its values of the ordering's keys."""

    row: Any
    place: tuple[Any, ...]


def rows_after(db: Session, query: AnySelect, order: Ordering, place: Sequence[Any], most: int) -> list[Placed]:
    """The rows behind `place`, or the first if it is empty. Unlike an offset, this costs the same on every page."""
    width = len(query.column_descriptions)
    query = query.add_columns(*(key.label(f"place_{number}") for number, key in enumerate(order.keys)))
    query = query.order_by(None).order_by(
        *(key.desc() if order.descending else key for key in order.nulls + order.keys)
    )
    found: list[Placed] = []
    for stretch in _stretches(order, place):
        rows = orm.Session.execute(db, query.where(*stretch).limit(most - len(found)))
        found += [Placed(row[0] if width == 1 else row[:width], row[width:]) for row in rows]
        if len(found) == most:
            break
    return found


def _stretches(order: Ordering, place: Sequence[Any]) -> Iterator[list[ColumnElement[bool]]]:
    """First the rest of the tie, then what follows it. Given both in one comparison, SQLite walks the whole tie."""
    if not place:
        yield []
    for depth in reversed(range(len(place))):
        key, value = order.keys[depth], place[depth]
        tie = [each == same for each, same in zip(order.keys[:depth], place, strict=False)]
        bounded = [key, order.twin] if order.twin is not None and depth == len(place) - 1 else [key]
        yield [*tie, *(each < value if order.descending else each > value for each in bounded)]


def count_up_to(db: Session, query: AnySelect, most: int) -> int:
    """Stops counting at `most`, so that the time does not grow with the table."""
    rows: Any = query.with_only_columns(literal_column("1"), maintain_column_froms=True).order_by(None).limit(most)
    return db.scalar(select(func.count()).select_from(rows.subquery())) or 0


def in_passing(condition: ColumnElement[bool]) -> ColumnElement[bool]:
    """For what most rows meet: checked on the way along the ordering's index, since by its own all would be sorted."""
    return case((condition, 1), else_=0) != 0


class _Repeated(FunctionElement[bool]):
    inherit_cache = True


@compiles(_Repeated)
def _repeat(element: _Repeated, compiler: SQLCompiler, **options: Any) -> str:
    return compiler.process(element.clauses, **options) if compiler.dialect.name == "sqlite" else "true"


def by_partial_index(condition: TextClause) -> ColumnElement[bool]:
    """An index's condition, which the rest of the query implies.

    SQLite takes the index only if it is repeated. PostgreSQL would count it twice, and expect too few rows.
    """
    return _Repeated(condition)

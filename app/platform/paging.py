"""Long lists, a page at a time."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlmodel import Session
from sqlmodel.sql.expression import SelectOfScalar

PAGE_SIZE = 25

T = TypeVar("T")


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

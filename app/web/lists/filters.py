"""The ways to narrow a list. Each reads its own parameters from the address, and ignores what it cannot read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, ClassVar

from sqlalchemy import ColumnElement

from app.i18n import N_, speaking
from app.platform.clock import BERLIN
from app.platform.context import Context
from app.platform.rendering.formatting import short_day
from app.rules import typed

Asked = Mapping[str, str]
Conditions = list[ColumnElement[bool]]


@dataclass(frozen=True)
class Option:
    """`sorts` narrows the table's to those that have an index under this option. For `nulls`, see `Ordering`.

    `key` is the table's key as another table of the join has it, where the index is on that one.
    """

    label: str
    where: Callable[[Context], ColumnElement[bool]] | None = None
    sorts: tuple[str, ...] = ()
    nulls: tuple[Any, ...] = ()
    key: Any = None


@dataclass(frozen=True)
class Choice:
    """One of several options, of which the first applies unless another is asked for.

    `tabs` shows them as links, and `counted` with the number of their rows.
    """

    shape: ClassVar[str] = "choice"

    name: str
    label: str
    options: Mapping[str, Option]
    tabs: bool = False
    counted: bool = False

    @classmethod
    def among(cls, name: str, label: str, column: Any, labels: Mapping[str, str]) -> "Choice":
        """All rows, or those with one of the column's values."""

        def having(value: str) -> Option:
            return Option(labels[value], lambda _ctx: column == value)

        with speaking("de"):
            return cls(name, label, {"alle": Option(N_("Alle")), **{value: having(value) for value in labels}})

    @property
    def parameters(self) -> tuple[str, ...]:
        return (self.name,)

    def read(self, text: str) -> str | None:
        if text not in self.options:
            return None
        return "" if text == next(iter(self.options)) else text

    def chosen(self, asked: Asked) -> Option:
        return self.options[asked.get(self.name) or next(iter(self.options))]

    def conditions(self, ctx: Context, asked: Asked) -> Conditions:
        where = self.chosen(asked).where
        return [where(ctx)] if where else []


@dataclass(frozen=True)
class Days:
    """Both days are included. `instants` is for a column of points in time; for `sorts`, see `Option`."""

    shape: ClassVar[str] = "days"

    label: str
    column: Any
    instants: bool = False
    parameters: tuple[str, str] = ("von", "bis")
    sorts: tuple[str, ...] = ()

    def read(self, text: str) -> str | None:
        try:
            day = typed.day(text)
        except typed.Unreadable:
            return None
        return short_day(day)

    def conditions(self, _ctx: Context, asked: Asked) -> Conditions:
        first, last = (asked.get(name) for name in self.parameters)
        conditions = [self.column >= self._start_of(typed.day(first))] if first else []
        return conditions + ([self.column < self._start_of(typed.day(last) + timedelta(1))] if last else [])

    def _start_of(self, day: date) -> date:
        return datetime.combine(day, time(), BERLIN) if self.instants else day


@dataclass(frozen=True)
class Text:
    shape: ClassVar[str] = "text"

    name: str
    label: str
    where: Callable[[Context, str], ColumnElement[bool]]

    @property
    def parameters(self) -> tuple[str, ...]:
        return (self.name,)

    def read(self, text: str) -> str | None:
        return text

    def conditions(self, ctx: Context, asked: Asked) -> Conditions:
        return [self.where(ctx, asked[self.name])] if self.name in asked else []


Filter = Choice | Days | Text

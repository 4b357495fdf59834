"""A list's columns, as they read on the page and in a spreadsheet."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from app.platform.rendering import formatting
from app.rules import money

R = TypeVar("R")
Kind = Literal["text", "number", "cents", "day", "instant"]

_SHOWN: dict[Kind, Callable[[Any], str]] = {
    "text": lambda text: text,
    "number": formatting.number,
    "cents": formatting.eur,
    "day": formatting.shown_day,
    "instant": formatting.short_instant,
}


class Cell(NamedTuple):
    text: str
    link: str = ""
    note: str = ""
    tone: str | None = None


@dataclass(frozen=True)
class Column(Generic[R]):
    """`label` is marked with `N_`, and `name` stands for the column in the address.

    sort: what it sorts by, before the table's key; see `Ordering`. The key itself sorts by age.
    note: a second, smaller line, which is not exported.
    tone: makes the cell a badge of that state or tone, unless it gives None.
    only: leaves the column out of the export, or off the page.
    sparse: left off a page on which it is empty.
    """

    name: str
    label: str
    value: Callable[[R], Any]
    kind: Kind = "text"
    _: KW_ONLY
    sort: tuple[Any, ...] = ()
    link: Callable[[R], str] | None = None
    note: Callable[[R], str] | None = None
    tone: Callable[[R], str | None] | None = None
    only: Literal["page", "export"] | None = None
    sparse: bool = False

    @property
    def is_figure(self) -> bool:
        return self.kind in ("number", "cents")

    def cell(self, row: R) -> Cell:
        value = self.value(row)
        return Cell(
            "" if value is None else _SHOWN[self.kind](value),
            self.link(row) if self.link else "",
            self.note(row) if self.note else "",
            self.tone(row) if self.tone else None,
        )

    def exported(self, row: R) -> object:
        value = self.value(row)
        if hasattr(value, "striptags"):
            return value.striptags()
        return money.euros(value) if self.kind == "cents" and value is not None else value

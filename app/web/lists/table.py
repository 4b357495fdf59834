"""What a list is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from app.i18n import N_
from app.platform.context import Context
from app.platform.storage.paging import AnySelect, Placed
from app.web.lists.columns import Column, R
from app.web.lists.filters import Filter


class Ticked(NamedTuple):
    """`seen` is the table's `stamp` of the row when the page was drawn."""

    key: int
    seen: str


@dataclass(frozen=True)
class Action:
    """`run` deals with one row in a transaction of its own. It says what it did, or raises `Refused` to say why not."""

    name: str
    label: str
    run: Callable[[Context, Ticked], str]


@dataclass(frozen=True, kw_only=True)
class Table(Generic[R]):
    """`name` names the exported file. Texts are marked with `N_`. The first column says which row it is.

    query: takes the context and the parameters of the page's path.
    key: a unique whole number, which ends every ordering and names a ticked row.
    order: the name of a column, with "-" in front for descending. A name that no column has stands for the key.
    nulls: see `Ordering`.
    sorts: the orders on offer, where not every column that sorts can always do so.
    load: turns a page of what the query found into as many rows, and fetches what they need in one go.
    tickable: whether a row gets a box. An action must still check for itself.
    stamp: what a person must have seen to decide on the row, such as an amount.
    """

    name: str
    title: str
    query: Callable[..., AnySelect]
    key: Any
    columns: Sequence[Column[R]]
    order: str
    sorts: tuple[str, ...] = ()
    nulls: tuple[Any, ...] = ()
    filters: Sequence[Filter] = ()
    actions: Sequence[Action] = ()
    load: Callable[[Context, list[Any]], Sequence[R]] = lambda _ctx, found: found
    tickable: Callable[[R], bool] = lambda _row: True
    stamp: Callable[[R], str] = lambda _row: ""
    empty: str = N_("Hier steht noch nichts.")

    def rows(self, ctx: Context, found: Sequence[Placed]) -> dict[int, R]:
        rows = self.load(ctx, [each.row for each in found]) if found else []
        return {each.place[-1]: row for each, row in zip(found, rows, strict=True)}

"""A query for what is due, as the function that the daily run calls."""

import inspect
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import cached_property
from typing import Any

from sqlalchemy import CursorResult, Executable, Row, bindparam, delete

from app.platform.context import Context
from app.platform.storage.prepared import prepared

Given = Callable[[Context], object]

_ALWAYS_GIVEN: dict[str, Given] = {"today": lambda ctx: ctx.today, "now": lambda ctx: ctx.now}


class Due:
    """Called with a context, it lists the keys that its query selects."""

    def __init__(self, build: Callable[..., Executable], givens: dict[str, Given]) -> None:
        self._build, self._ask, self.__doc__ = build, prepared(build), build.__doc__
        self._givens = {f"given_{name}": givens[name] for name in inspect.signature(build).parameters}

    def __call__(self, ctx: Context) -> list[Any]:
        values = self._values(ctx).values()
        rows = () if None in values else self._ask(ctx.db, *values)
        # A union gives rows where a plain query gives values.
        return [each[0] if isinstance(each, (tuple, Row)) else each for each in rows]

    def among(self, ctx: Context, keys: Sequence[Any]) -> list[Any]:
        """Those of `keys` that are still due."""
        return list(self._execute(ctx, self._narrowed, keys).scalars())

    def delete(self, ctx: Context, keys: Sequence[Any]) -> int:
        """The rows of those that are still due, where the query is on one table. Returns how many."""
        return self._execute(ctx, self._deletion, keys).rowcount

    def _values(self, ctx: Context) -> dict[str, object]:
        return {name: given(ctx) for name, given in self._givens.items()}

    def _execute(self, ctx: Context, statement: Executable, keys: Sequence[Any]) -> CursorResult[Any]:
        ctx.db.flush()
        return ctx.db.connection().execute(statement, self._values(ctx) | {"keys": keys})

    @cached_property
    def _narrowed(self) -> Any:
        query: Any = self._build(*(bindparam(name) for name in self._givens))
        return query.where(query.selected_columns[0].in_(bindparam("keys", expanding=True)))

    @cached_property
    def _deletion(self) -> Executable:
        return delete(self._narrowed.selected_columns[0].table).where(self._narrowed.whereclause)


def due_query(**givens: Given) -> Callable[[Callable[..., Executable]], Due]:
    """The query is built once, with a placeholder for each argument.

    `today` and `now` are the context's, and `givens` work out the others. While one of them is None, nothing is due.
    """
    return lambda build: Due(build, _ALWAYS_GIVEN | givens)


def today_plus(length: timedelta) -> Given:
    return lambda ctx: ctx.today + length


def today_minus(length: timedelta) -> Given:
    return lambda ctx: ctx.today - length


def now_minus(length: timedelta) -> Given:
    return lambda ctx: ctx.now - length

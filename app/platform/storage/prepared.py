"""Statements that are built once. For a simple query, building it costs more than running it."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from sqlalchemy import Executable, bindparam
from sqlalchemy.exc import MultipleResultsFound, NoResultFound
from sqlmodel import Session, SQLModel

from app.platform.storage.direct import Direct
from app.platform.storage.remembering import KNOWN


class Rows(list[Any]):
    """All that a statement gave, with the usual ways of SQLAlchemy's result to ask for it."""

    rowcount = -1

    def all(self) -> list[Any]:
        return list(self)

    def first(self) -> Any:
        return self[0] if self else None

    def one_or_none(self) -> Any:
        if len(self) > 1:
            raise MultipleResultsFound
        return self.first()

    def one(self) -> Any:
        if not self:
            raise NoResultFound
        return self.one_or_none()

    def unique(self) -> "Rows":
        """Objects count as the same by identity, since they have no hash."""
        return Rows({id(each) if isinstance(each, SQLModel) else each: each for each in self}.values())


def prepared(build: Callable[..., Executable]) -> Callable[..., Any]:
    """`build` gets a placeholder for each argument. The result is called with a session and the values."""
    names = [f"given_{name}" for name in inspect.signature(build).parameters]
    by_dialect: dict[str, Direct] = {}

    @cache
    def statement() -> Any:
        return build(*(bindparam(name) for name in names))

    def ask(db: Session, values: tuple[object, ...]) -> Any:
        given, is_select = dict(zip(names, values, strict=True)), statement().is_select
        if db.autoflush or not is_select:
            db.flush()
        connection = db.connection()
        dialect = connection.dialect
        direct = by_dialect.get(dialect.name) or by_dialect.setdefault(dialect.name, Direct(statement(), dialect))
        if not direct.is_plain or (not is_select and statement().exported_columns):
            # A change goes past the ORM, whose objects could not follow an UPDATE with placeholders anyway.
            return db.exec(statement(), params=given) if is_select else connection.execute(statement(), given)
        found, count = direct.run(connection, given)
        rows = Rows(direct.loaded(db, found))
        rows.rowcount = count
        return rows

    def run(db: Session, *values: object) -> Any:
        known = db.info.get(KNOWN)
        if known is None or list in map(type, values):
            return ask(db, values)
        if (rows := known.get((run, values))) is None:
            rows = ask(db, values)
            if isinstance(rows, Rows):
                known[run, values] = rows
        return rows

    return run

"""Statements that are built once. For a simple query, building it costs more than running it."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from sqlalchemy import Executable, bindparam
from sqlmodel import Session


def prepared(build: Callable[..., Executable]) -> Callable[..., Any]:
    """`build` gets a placeholder for each argument. The result is called with a session and the values."""
    names = [f"given_{name}" for name in inspect.signature(build).parameters]

    @cache
    def statement() -> Any:
        return build(*(bindparam(name) for name in names))

    def run(db: Session, *values: object) -> Any:
        given = dict(zip(names, values, strict=True))
        if statement().is_select:
            return db.exec(statement(), params=given)
        # Past the ORM, whose objects could not follow an UPDATE with placeholders anyway.
        db.flush()
        return db.connection().execute(statement(), given)

    return run

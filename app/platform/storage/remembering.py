"""For a page that asks several subjects, which each read the same rows."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sqlalchemy import FrozenResult, Result, event
from sqlalchemy.orm import ORMExecuteState
from sqlmodel import Session


@contextmanager
def each_query_once(db: Session) -> Iterator[None]:
    """Within it, a `@prepared` query runs once for the same values. Nothing may be written meanwhile."""
    known: dict[object, FrozenResult[Any]] = {}

    def answer(state: ORMExecuteState) -> Result[Any] | None:
        if state.is_relationship_load or not (isinstance(state.parameters, Mapping) and state.parameters):
            return None
        key = (state.statement, *state.parameters.values())
        if key not in known:
            known[key] = state.invoke_statement().freeze()
        return known[key]()

    event.listen(db, "do_orm_execute", answer)
    try:
        yield
    finally:
        event.remove(db, "do_orm_execute", answer)

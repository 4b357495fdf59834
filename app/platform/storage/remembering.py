"""For a page that asks several subjects, which each read the same rows."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlmodel import Session

KNOWN = "known rows"


@contextmanager
def each_query_once(db: Session) -> Iterator[None]:
    """Within it, a `@prepared` query runs once for the same values. Nothing may be written meanwhile."""
    outer = db.info.get(KNOWN)
    db.info[KNOWN] = {} if outer is None else outer
    try:
        yield
    finally:
        db.info[KNOWN] = outer

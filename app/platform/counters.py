"""Running numbers."""

from sqlalchemy import Executable
from sqlmodel import col, update

from app.platform.context import Context
from app.platform.models import Counter
from app.platform.storage.database import insert_missing
from app.platform.storage.prepared import prepared


@prepared
def _advance(name: str, by: int) -> Executable:
    return (
        update(Counter).where(col(Counter.name) == name).values(value=Counter.value + by).returning(col(Counter.value))
    )


def next_number(ctx: Context, name: str, *, by: int = 1) -> int:
    """1, 2, 3 … without gaps: the counter stays locked until the transaction ends, and rolls back with it."""
    while (value := _advance(ctx.db, name, by).scalar()) is None:
        insert_missing(ctx.db, Counter(name=name, value=0))
    return int(value)

"""Running numbers."""

from sqlmodel import col

from app.platform.context import Context
from app.platform.database import upsert
from app.platform.models import Counter


def next_number(ctx: Context, name: str, *, by: int = 1) -> int:
    """1, 2, 3 … without gaps: the counter stays locked until the transaction ends, and rolls back with it."""
    statement = (
        upsert(ctx.db, Counter)
        .values(name=name, value=by)
        .on_conflict_do_update(index_elements=["name"], set_={"value": Counter.value + by})
        .returning(col(Counter.value))
    )
    return int(ctx.db.exec(statement).scalar_one())

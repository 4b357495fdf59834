"""When the daily run last checked the books, and how much it found."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from typing import Any

from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import col, select

from app.platform.context import Context
from app.platform.models import Counter

# In minutes, since seconds would outgrow a counter in 2038.
_MINUTE, _FINDINGS = "audit minute", "audit findings"
# Whatever changes a contract adds a row to one of these tables.
TRACES = ("entry", "clearing", "auditentry")


@dataclass(frozen=True)
class LastAudit:
    """`seen` is the last row of each of `TRACES` that it saw."""

    at: datetime | None
    findings: int
    seen: dict[str, int] = field(default_factory=dict)


def read(ctx: Context) -> LastAudit:
    names = {f"audit saw {table}": table for table in TRACES}
    query = select(Counter.name, Counter.value).where(col(Counter.name).in_((_MINUTE, _FINDINGS, *names)))
    values = dict(ctx.db.exec(query).all())
    at = datetime.fromtimestamp(60 * values[_MINUTE], UTC) if _MINUTE in values else None
    return LastAudit(
        at, values.get(_FINDINGS, 0), {table: values[name] for name, table in names.items() if name in values}
    )


def store(ctx: Context, at: datetime, findings: int, seen: dict[str, int] | None = None) -> None:
    """The counters stay locked, so that a second run waits before it opens the same tasks."""
    values = [{"name": _MINUTE, "value": int(at.timestamp()) // 60}, {"name": _FINDINGS, "value": findings}]
    values += [{"name": f"audit saw {table}", "value": key} for table, key in (seen or {}).items()]
    db = ctx.db.connection()
    db.execute(_set_counter(db.dialect.name), values)


@cache
def _set_counter(dialect: str) -> Any:
    insert = sqlite.insert(Counter) if dialect == "sqlite" else postgresql.insert(Counter)
    return insert.on_conflict_do_update(index_elements=["name"], set_={"value": insert.excluded.value})

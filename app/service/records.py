"""Everything that hangs on a row, found by its foreign keys. A new table is covered without being named here."""

from collections.abc import Iterator, Sequence
from functools import cache

from sqlalchemy import ColumnElement, Executable, Table, bindparam, or_, select
from sqlmodel import SQLModel

from app.platform.context import Context


def table(name: str) -> Table:
    return SQLModel.metadata.tables[name]


def belonging_to(root: Table, condition: ColumnElement[bool]) -> Iterator[tuple[Table, ColumnElement[bool]]]:
    """The root's rows and all that belong to them, parents first.

    A row belongs to a parent that it cannot be without, and to its customer and contract.
    """
    reached = {root: condition}
    yield root, condition
    for child in SQLModel.metadata.sorted_tables:
        ties = [
            key.parent.in_(select(key.column).where(reached[key.column.table]).correlate(None))
            for key in child.foreign_keys
            if key.column.table in reached
            and (not key.parent.nullable or key.parent.name in ("customer_id", "contract_id"))
        ]
        if ties and child not in reached:
            reached[child] = or_(*ties)
            yield child, reached[child]


def erase(ctx: Context, root: Table, condition: ColumnElement[bool]) -> int:
    """Delete the rows and what belongs to them; other rows only lose their reference. Returns how many of `root`."""
    return erase_by_id(ctx, root, list(ctx.db.scalars(select(root.c.id).where(condition))))


def erase_by_id(ctx: Context, root: Table, ids: Sequence[int]) -> int:
    ctx.db.flush()
    for start in range(0, len(ids), 500):
        for statement in _erasure(root):
            ctx.db.connection().execute(statement, {"erased": ids[start : start + 500]})
    return len(ids)


@cache
def _erasure(root: Table) -> list[Executable]:
    statements: list[Executable] = []
    for each, rows in reversed(list(belonging_to(root, root.c.id.in_(bindparam("erased", expanding=True))))):
        for other in SQLModel.metadata.sorted_tables:
            for key in other.foreign_keys:
                if key.column.table is each and key.parent.nullable:
                    doomed = select(key.column).where(rows).correlate(None)
                    statements.append(other.update().where(key.parent.in_(doomed)).values({key.parent: None}))
        statements.append(each.delete().where(rows))
    return statements

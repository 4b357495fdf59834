"""Everything that hangs on a row, found by its foreign keys. A new table is covered without being named here."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, Table, or_, select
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
    ids = list(ctx.db.scalars(select(root.c.id).where(condition)))
    for start in range(0, len(ids), 500):
        for each, rows in reversed(list(belonging_to(root, root.c.id.in_(ids[start : start + 500])))):
            for other in SQLModel.metadata.sorted_tables:
                for key in other.foreign_keys:
                    if key.column.table is each and key.parent.nullable:
                        doomed = select(key.column).where(rows).correlate(None)
                        ctx.db.exec(other.update().where(key.parent.in_(doomed)).values({key.parent: None}))
            ctx.db.exec(each.delete().where(rows))
    return len(ids)

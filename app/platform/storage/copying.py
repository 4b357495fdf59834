"""Copying one database into another, of either kind."""

from collections.abc import Callable
from itertools import product

from sqlalchemy import Connection, Engine, Table, func, select
from sqlmodel import SQLModel

from app.platform import progress
from app.platform.storage import census
from app.platform.storage.migrate import migrate

# A town's debit files lie side by side with megabytes each, so documents are held one at a time.
ROWS_AT_ONCE, DOCUMENTS_AT_ONCE = 2000, 1


class NotEmpty(Exception):
    """The target holds data, which a copy never replaces."""


class StillInUse(Exception):
    """The source gained or lost rows meanwhile."""


def copy_database(
    source: Engine, target: Engine, *, at_rest: bool = False, look: Callable[[Connection], None] | None = None
) -> int:
    """The source as it was at one instant, whatever is written meanwhile; all or nothing. Returns the rows copied.

    With `at_rest`, the copy is to take the source's place, so a row that came meanwhile would be lost.
    `look` sees the source at the instant that is copied.
    """
    migrate(target)
    tables = SQLModel.metadata.sorted_tables
    snapshot = {"isolation_level": "REPEATABLE READ"} if source.dialect.name == "postgresql" else {}
    readable = source.execution_options(reading=True, **snapshot)
    with readable.connect() as reading, target.begin() as writing:
        if any(writing.execute(select(1).select_from(table).limit(1)).first() for table in tables):
            raise NotEmpty
        counts = census.row_counts(reading)
        census.require_every_table(counts)
        census.require_known_columns(reading)
        if look:
            look(reading)
        with progress.stage("Copying rows", sum(counts[table.name] for table in tables)) as stage:
            copied = sum(_copy_table(reading, writing, table, stage) for table in tables)
        census.require_same_rows(counts, census.row_counts(writing))
        if at_rest:
            with readable.connect() as again:
                if census.row_counts(again) != counts:
                    raise StillInUse
        return copied


def _copy_table(reading: Connection, writing: Connection, table: Table, stage: progress.Stage) -> int:
    # A row may refer to a later row of its own table, so such references are set last.
    # The others go in at once: without its reference, a reversal would be a second bill for its period.
    own_references = [key.parent for key in table.foreign_keys if key.column.table is table]
    at_once, count, later = DOCUMENTS_AT_ONCE if "content" in table.c else ROWS_AT_ONCE, 0, []
    query = table.select().order_by(*table.primary_key).execution_options(yield_per=at_once)
    for rows in reading.execute(query).mappings().partitions():
        copies = [dict(row) for row in rows]
        for row, column in product(copies, own_references):
            if (row[column.name] or 0) > row["id"]:
                later.append((row["id"], column, row[column.name]))
                row[column.name] = None
        writing.execute(table.insert(), copies)
        count += len(rows)
        stage.done += len(rows)
    for row_id, column, value in later:
        writing.execute(table.update().where(table.c.id == row_id).values({column: value}))
    if count and "id" in table.c and writing.dialect.name == "postgresql":
        writing.execute(select(func.setval(func.pg_get_serial_sequence(f'"{table.name}"', "id"), func.max(table.c.id))))
    return count

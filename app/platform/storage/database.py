"""Rows, locks, and the few things that SQLite and PostgreSQL spell differently."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import JSON, Dialect, Select, TypeDecorator, insert
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm.attributes import instance_state
from sqlmodel import Field, Session, SQLModel, col, select

from app.platform.errors import NotFound
from app.platform.storage.connections import CACHE_KB

SQLModel.metadata.naming_convention = {
    "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    "fk": "fk_%(table_name)s_%(column_0_name)s",
    "pk": "pk_%(table_name)s",
}

T = TypeVar("T")


class Row(SQLModel):
    """A table with a running number. `id` is set once the row has been added with `Context.add`."""

    id: int = Field(default=None, primary_key=True)


class _TypedJson(TypeDecorator[Any]):
    impl = JSON(none_as_null=True)
    cache_ok = True

    def __init__(self, kind: Any) -> None:
        super().__init__()
        self.kind = kind
        self._adapter: TypeAdapter[Any] = TypeAdapter(kind)

    def process_bind_param(self, value: Any, dialect: Dialect) -> Any:
        return None if value is None else self._adapter.dump_python(value, mode="json")

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        return None if value is None else self._adapter.validate_python(value)


def json_field(kind: Any, **options: Any) -> Any:
    """A column holding a value of type `kind` as JSON. Assign a new value; a change in place is not noticed."""
    column_type: Any = _TypedJson(kind)
    return Field(sa_type=column_type, **options)


def upsert(db: Session, table: type[SQLModel]) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that offers `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return sqlite.insert(table) if db.get_bind().dialect.name == "sqlite" else postgresql.insert(table)


def insert_missing(db: Session, row: SQLModel) -> bool:
    """Insert `row` unless a unique key is taken. A rival transaction waits here until this one ends."""
    table = type(row)
    values = {name: getattr(row, name) for name in table.model_fields if getattr(row, name) is not None}
    statement = upsert(db, table).values(values).on_conflict_do_nothing().returning(table)
    return db.exec(statement).first() is not None


def found(row: T | None) -> T:
    if row is None:
        raise NotFound
    return row


def writes_alone(db: Session) -> bool:
    """On SQLite a writer holds the whole database."""
    return db.get_bind().dialect.name == "sqlite"


def lock(db: Session, row: Row) -> None:
    """Hold `row` until the transaction ends. Whatever was read before may be stale by then, and is read anew."""
    if writes_alone(db):
        return
    db.flush()
    held = db.info.setdefault("held", {}).setdefault(db.get_transaction(), set())
    if (key := instance_state(row).key) not in held:
        # By itself: rows joined to a statement that had to wait would still be the old ones.
        id_column = col(type(row).id)
        db.connection().execute(select(id_column).where(id_column == row.id).with_for_update(key_share=True))
        db.expire_all()
        held.add(key)


def lock_all(db: Session, table: type[Row], ids: Iterable[int]) -> None:
    """`lock` for some hundred rows, in the order of their ids. Read them afterwards."""
    if writes_alone(db):
        return
    connection = db.connection()
    held = db.info.setdefault("held", {}).setdefault(db.get_transaction(), set())
    if new := [each for each in ids if db.identity_key(table, each) not in held]:
        db.flush()
        query = select(col(table.id)).where(col(table.id).in_(new)).order_by(col(table.id))
        connection.execute(query.with_for_update(key_share=True))
        db.expire_all()
        held.update(db.identity_key(table, each) for each in new)


def lost_a_race(error: DBAPIError) -> bool:
    """A rival took the unique key first, or the two waited for each other. A second try sees what it did."""
    return getattr(error.orig, "sqlstate", "") in ("23505", "40P01")


def exists(db: Session, query: Select[Any]) -> bool:
    return db.scalar(query.limit(1)) is not None


def insert_many(db: Session, table: type[SQLModel], rows: list[dict[str, Any]]) -> None:
    """Rows with the same keys, in one statement and without objects."""
    if rows:
        db.connection().execute(insert(table), rows)


@contextmanager
def bulk_work(db: Session) -> Iterator[None]:
    """Gives SQLite the memory to fill large indexes in one transaction."""
    on_sqlite = writes_alone(db)
    if on_sqlite:
        db.connection().exec_driver_sql("PRAGMA cache_size = -128000")
    yield
    if on_sqlite:
        db.connection().exec_driver_sql(f"PRAGMA cache_size = -{CACHE_KB}")


def refresh_statistics(db: Session) -> None:
    """After many new rows, so that PostgreSQL does not plan the next minutes' queries for an empty town."""
    if not writes_alone(db):
        db.connection().exec_driver_sql("ANALYZE")

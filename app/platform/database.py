"""Connections, and the few things that SQLite and PostgreSQL spell differently."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import JSON, Connection, Dialect, Engine, QueuePool, Select, TypeDecorator, create_engine, event, insert
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import Field, Session, SQLModel

from app.platform.errors import NotFound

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


def connect(url: str) -> Engine:
    if not url.startswith("sqlite"):
        return create_engine(url, pool_pre_ping=True, hide_parameters=True)
    engine = create_engine(
        url, connect_args={"timeout": 30}, poolclass=QueuePool, pool_size=10, max_overflow=50, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        connection.isolation_level = None
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON", "secure_delete = ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A writer takes the lock before it reads, so nothing it has read can change under it.
        connection.exec_driver_sql("BEGIN" if connection.get_execution_options().get("reading") else "BEGIN IMMEDIATE")

    return engine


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


def lock(db: Session, row: SQLModel) -> None:
    """Hold `row` until the transaction ends, and read it anew. On SQLite a writer holds everything already."""
    if db.get_bind().dialect.name != "sqlite":
        db.flush()
        db.refresh(row, with_for_update={"of": type(row), "key_share": True})


def exists(db: Session, query: Select[Any]) -> bool:
    return db.scalar(query.limit(1)) is not None


def insert_many(db: Session, table: type[SQLModel], rows: list[dict[str, Any]]) -> None:
    """Rows with the same keys, in one statement and without objects."""
    if rows:
        db.connection().execute(insert(table), rows)


@contextmanager
def bulk_work(db: Session) -> Iterator[None]:
    """Gives SQLite the memory to fill large indexes in one transaction."""
    on_sqlite = db.get_bind().dialect.name == "sqlite"
    if on_sqlite:
        db.connection().exec_driver_sql("PRAGMA cache_size = -150000")
    yield
    if on_sqlite:
        db.connection().exec_driver_sql("PRAGMA cache_size = -2000")

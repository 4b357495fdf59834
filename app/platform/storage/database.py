"""Rows, locks, and the few things that SQLite and PostgreSQL spell differently."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import JSON, Dialect, Executable, Select, TypeDecorator, insert
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm.attributes import instance_state, set_committed_value
from sqlmodel import Field, Session, SQLModel, col, select

from app.platform.errors import NotFound
from app.platform.storage.connections import CACHE_KB
from app.platform.storage.prepared import prepared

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

    if not TYPE_CHECKING:

        def __init__(self, /, **values):
            """SQLModel's own reports each value as a change, which costs more than the INSERT does."""
            fields, shared, made_anew = _defaults(type(self))
            own = vars(self)
            own.update(shared)
            own.update({name: fields[name].get_default(call_default_factory=True) for name in made_anew})
            for name, value in values.items():
                if name in fields:
                    own[name] = value
                    self.__pydantic_fields_set__.add(name)
                elif name in self.__sqlmodel_relationships__:
                    setattr(self, name, value)


@cache
def _defaults(table: type[Row]) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    """The fields, the defaults that rows can share, and the names of those that they cannot."""
    optional = {name: each for name, each in table.model_fields.items() if not each.is_required()}
    shared = {name: each.default for name, each in optional.items() if isinstance(each.default, int | str | None)}
    return table.model_fields, shared, [name for name in optional if name not in shared]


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


def with_children(pairs: Iterable[tuple[T, Any]], name: str) -> list[T]:
    """The parents of an outer join, each once. Their relationship `name` then needs no query of its own."""
    families: dict[int, tuple[T, list[Any]]] = {}
    for parent, child in pairs:
        families.setdefault(id(parent), (parent, []))[1].extend([child] if child else [])
    for parent, children in families.values():
        if name not in vars(parent):
            set_committed_value(parent, name, children)
    return [parent for parent, _children in families.values()]


def writes_alone(db: Session) -> bool:
    """On SQLite a writer holds the whole database."""
    return db.get_bind().dialect.name == "sqlite"


@cache
def _locking(table: type[Row]) -> Callable[..., Any]:
    return prepared(lambda row_id: for_locking(table, table.id == row_id))


def for_locking(table: type[Row], *conditions: Any) -> Executable:
    return select(table.id).where(*conditions).with_for_update(key_share=True)


def _note_held(db: Session, keys: Iterable[object]) -> None:
    """By savepoint, since rolling one back gives up the locks that were taken within it."""
    db.info.setdefault("held", {}).setdefault(db.get_nested_transaction() or db.get_transaction(), set()).update(keys)


def _is_held(db: Session, key: object) -> bool:
    held, within = db.info.get("held", {}), db.get_nested_transaction() or db.get_transaction()
    while within and key not in held.get(within, ()):
        within = within.parent
    return within is not None


def lock(db: Session, row: Row) -> None:
    """Hold `row` until the transaction ends. Whatever was read before may be stale by then, and is read anew."""
    if writes_alone(db):
        return
    db.flush()
    if not _is_held(db, key := instance_state(row).key):
        # By itself: rows joined to a statement that had to wait would still be the old ones.
        _locking(type(row))(db, key[1][0] if key else row.id)
        db.expire_all()
        _note_held(db, [key])


def lock_found(db: Session, table: type[Row], locking: Callable[..., Any], *values: object) -> bool:
    """`lock` before the row is read. `locking` is a prepared `for_locking`. True if all must be read anew."""
    if writes_alone(db):
        return False
    db.flush()
    ids = locking(db, *values)
    db.expire_all()
    _note_held(db, (db.identity_key(table, each) for each in ids))
    return True


def lock_all(db: Session, table: type[Row], ids: Iterable[int]) -> None:
    """`lock` for some hundred rows, in the order of their ids. Read them afterwards."""
    if writes_alone(db):
        return
    connection = db.connection()
    if new := [each for each in ids if not _is_held(db, db.identity_key(table, each))]:
        db.flush()
        query = select(col(table.id)).where(col(table.id).in_(new)).order_by(col(table.id))
        connection.execute(query.with_for_update(key_share=True))
        db.expire_all()
        _note_held(db, (db.identity_key(table, each) for each in new))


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

"""Running a statement on the driver's own cursor, within the session's transaction.

For a small statement SQLAlchemy spends most of its time on what is the same each time: finding the SQL, the converters
and the way from a row to its objects. Here that is worked out once. The objects are the session's, as after any query.
It reaches into SQLAlchemy's bookkeeping, so tests/platform/test_prepared.py holds it against the ORM.
"""

from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any

from sqlalchemy import ClauseElement, Connection, Dialect, bindparam, insert, inspect, update
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import InstanceState, Mapper
from sqlalchemy.orm.attributes import instance_state, set_committed_value
from sqlalchemy.orm.exc import StaleDataError
from sqlmodel import Session
from sqlmodel.sql.expression import SelectOfScalar

Converters = list[tuple[int, Callable[[Any], Any]]]
# Beyond this, the ORM's one statement for many rows is the better way.
FEW_ROWS = 10


class Direct:
    """A statement as one kind of database takes it. Unless it `is_plain`, it must go through SQLAlchemy."""

    def __init__(self, statement: Any, dialect: Dialect) -> None:
        self._loaders: list[Callable[[Session, Sequence[Any]], Any]] = []
        self._shape: Any = None
        self.is_plain = not (statement.get_execution_options() or statement._with_options)
        if statement.is_select:
            statement = self._of_columns(statement)
        compiled = statement.compile(dialect=dialect)
        if compiled.post_compile_params or compiled.literal_execute_params or compiled.prefetch:
            self.is_plain = False
        self._sql, self._is_positional = compiled.string, compiled.positional
        self._names = list(compiled.positiontup if compiled.positional else dict.fromkeys(compiled.bind_names.values()))
        binds = [compiled.binds[name] for name in self._names]
        self._fixed = {
            name: each.effective_value for name, each in zip(self._names, binds, strict=True) if not each.required
        }
        # A placeholder that is used twice may have its type from only one of the places.
        to_driver = map(compiled._bind_processors.get, self._names)
        self._to_driver: Converters = [(place, each) for place, each in enumerate(to_driver) if each]
        self._types = [each.type for each in (statement.selected_columns if statement.is_select else ())]
        self._from_driver: Converters | None = None

    def _of_columns(self, query: Any) -> Any:
        """The same query with each table's columns in place of its class."""
        columns: list[Any] = []
        described = query.column_descriptions if hasattr(query, "with_only_columns") else []
        for each in described:
            mapper = inspect(each["expr"])
            if isinstance(mapper, Mapper):
                # A relationship that is joined by default costs a query when it is used, unless its row is at hand.
                self.is_plain &= len(described) > 1 or all(related.lazy == "select" for related in mapper.relationships)
                self._loaders.append(_loader(mapper, len(columns)))
                columns += mapper.columns
            else:
                self.is_plain &= not isinstance(each["type"], type)
                self._loaders.append(_column(len(columns)))
                columns.append(each["expr"])
        self.is_plain &= bool(described)
        if not isinstance(query, SelectOfScalar):
            labels = [str(each["name"]) for each in described]
            shape = namedtuple("Row", labels, rename=True)  # type: ignore[misc]
            self._shape = shape
        return query.with_only_columns(*columns) if self.is_plain else query

    def run(self, connection: Connection, given: Mapping[str, Any]) -> tuple[list[Any], int]:
        """The rows as the driver gives them, and the count of those that were changed."""
        named = {**self._fixed, **given}
        values = [named[name] for name in self._names]
        for place, convert in self._to_driver:
            values[place] = convert(values[place])
        parameters = tuple(values) if self._is_positional else dict(zip(self._names, values, strict=True))
        dialect, pooled = connection.dialect, connection.connection
        cursor = None
        try:
            cursor = pooled.cursor()
            for listener in connection.dispatch.before_cursor_execute:
                listener(connection, cursor, self._sql, parameters, None, False)
            cursor.execute(self._sql, parameters)
            if self._from_driver is None:
                self._from_driver = self._converters(dialect, cursor.description)
            return (list(cursor.fetchall()) if self._types or "RETURNING" in self._sql else []), cursor.rowcount
        except dialect.loaded_dbapi.Error as error:
            if is_gone := dialect.is_disconnect(error, pooled, cursor):
                connection.invalidate(error)
            raise DBAPIError.instance(
                self._sql, None, error, dialect.loaded_dbapi.Error, connection_invalidated=is_gone, dialect=dialect
            ) from error

    def _converters(self, dialect: Dialect, description: Any) -> Converters:
        described = zip(self._types, description or (), strict=bool(self._types))
        found = (kind.dialect_impl(dialect).result_processor(dialect, column[1]) for kind, column in described)
        return [(place, each) for place, each in enumerate(found) if each]

    def loaded(self, db: Session, rows: list[Any]) -> list[Any]:
        """What the ORM makes of these rows."""
        made = []
        for values in map(list, rows):
            for place, convert in self._from_driver or ():
                if values[place] is not None:
                    values[place] = convert(values[place])
            parts = [load(db, values) for load in self._loaders]
            made.append(self._shape(*parts) if self._shape else parts[0])
        return made


def _column(place: int) -> Callable[[Session, Sequence[Any]], Any]:
    return lambda _db, values: values[place]


def _loader(mapper: Mapper[Any], first: int) -> Callable[[Session, Sequence[Any]], Any]:
    names, kind, new = mapper.columns.keys(), mapper.class_, mapper.class_manager.new_instance
    own = itemgetter(slice(first, first + len(names)))
    key_places = [first + names.index(mapper.get_property_by_column(each).key) for each in mapper.primary_key]

    def load(db: Session, values: Sequence[Any]) -> Any:
        if values[key_places[0]] is None:
            return None  # an outer join without a match
        key = (kind, tuple([values[place] for place in key_places]), None)
        row = db.identity_map.get(key)
        if row is None:
            row = new()
            vars(row).update(zip(names, own(values), strict=True))
            state = instance_state(row)
            state.key, state.session_id = key, db.hash_key
            db.identity_map.add(state)
        elif instance_state(row).expired_attributes:
            for name, value in zip(names, own(values), strict=True):
                if name not in vars(row):
                    set_committed_value(row, name, value)
        return row

    return load


class _Insert:
    """For a table with a running number and without relationships."""

    def __init__(self, mapper: Mapper[Any]) -> None:
        columns = {name: column for name, column in mapper.columns.items() if name != "id"}
        numbered = [each.name for each in mapper.primary_key] == ["id"]
        self._is_plain = numbered and not mapper.relationships and all(name == columns[name].key for name in columns)
        self._empty = dict.fromkeys(columns)
        self._defaulted = [name for name, each in columns.items() if each.default or each.server_default]
        self._table: Any = mapper.local_table
        self._direct: dict[str, Direct] = {}

    def takes(self, values: Mapping[str, Any]) -> bool:
        """The ORM fills in a default where a value is missing."""
        return self._is_plain and values.get("id") is None and None not in map(values.get, self._defaulted)

    def run(self, connection: Connection, values: Mapping[str, Any]) -> int:
        dialect = connection.dialect
        if dialect.name not in self._direct:
            statement = insert(self._table).values({name: bindparam(name) for name in self._empty})
            self._direct[dialect.name] = Direct(statement.returning(self._table.c.id), dialect)
        rows, _count = self._direct[dialect.name].run(connection, {**self._empty, **values})
        return int(rows[0][0])


_insert_for = cache(_Insert)


class _Update:
    """Of some columns of one row."""

    def __init__(self, mapper: Mapper[Any], names: tuple[str, ...]) -> None:
        self._keys = [f"key_{each.name}" for each in mapper.primary_key]
        own = (column == bindparam(key) for column, key in zip(mapper.primary_key, self._keys, strict=True))
        values: dict[Any, Any] = {mapper.columns[name]: bindparam(f"new_{name}") for name in names}
        table: Any = mapper.local_table
        self._statement = update(table).where(*own).values(values)
        self._direct: dict[str, Direct] = {}

    def run(self, connection: Connection, key: tuple[Any, ...], values: Mapping[str, Any]) -> None:
        given = {f"new_{name}": value for name, value in values.items()} | dict(zip(self._keys, key, strict=True))
        dialect = connection.dialect
        if dialect.name not in self._direct:
            self._direct[dialect.name] = Direct(self._statement, dialect)
        if self._direct[dialect.name].run(connection, given)[1] != 1:
            raise StaleDataError("The row to be changed is gone.")


_update_for = lru_cache(maxsize=500)(_Update)


@cache
def _plain_columns(mapper: Mapper[Any]) -> frozenset[str]:
    """Those whose change concerns nothing else in the session."""
    if any(each.onupdate for each in mapper.columns):
        return frozenset()
    return frozenset(name for name, each in mapper.columns.items() if not each.primary_key)


@cache
def _rank(mapper: Mapper[Any]) -> int:
    table: Any = mapper.local_table
    return int(table.metadata.sorted_tables.index(table))


def _changes(state: InstanceState[Any]) -> dict[str, Any] | None:
    """The columns that differ from what was loaded. None where the ORM is needed."""
    before, now = state.committed_state, state.dict
    if not (before.keys() <= _plain_columns(state.mapper) and before.keys() <= now.keys()):
        return None
    if any(isinstance(now[name], ClauseElement) or hasattr(now[name], "__clause_element__") for name in before):
        return None
    return {name: now[name] for name in sorted(before) if now[name] != before[name]}


class DirectSession(Session):
    """A flush of only a few new or changed rows goes without the ORM's planning.

    As there, changes come first, since one may free a unique key, and by table and key, so that rivals lock alike.
    """

    _connected: tuple[object, Connection] | None = None

    def connection(self, *arguments: Any, **options: Any) -> Connection:
        """Looked up once for each transaction or savepoint."""
        known, transaction = self._connected, self._transaction
        if known and transaction and known[0] is transaction and transaction.is_active and not (arguments or options):
            return known[1]
        connection = super().connection(*arguments, **options)
        self._connected = (self._transaction, connection)
        return connection

    def close(self) -> None:
        self._connected = None
        super().close()

    def flush(self, objects: Sequence[Any] | None = None) -> None:
        new, changed = self._new, self.identity_map._modified
        if not (new or changed or self._deleted):
            return
        few = len(new) + len(changed) <= FEW_ROWS and not (objects or self._deleted)
        changes = {state: _changes(state) for state in changed if few}
        takes = (_insert_for(state.mapper).takes(vars(row)) for state, row in new.items())
        if not (few and None not in changes.values() and all(takes)):
            super().flush(objects)
            return
        connection = self.connection()
        try:
            self._write(connection, changes)
        except BaseException:
            # As with the ORM, the transaction or savepoint is over, even for a caller who catches the error.
            self._autobegin_t()._begin().rollback(_capture_exception=True)
            raise

    def _write(self, connection: Connection, changes: Mapping[InstanceState[Any], dict[str, Any] | None]) -> None:
        for state in sorted(changes, key=lambda state: (_rank(state.mapper), state.identity)):
            if values := changes[state]:
                _update_for(state.mapper, tuple(values)).run(connection, state.identity or (), values)
            self._register_altered([state])
            state._commit_all(state.dict, self.identity_map)
        for state, row in list(self._new.items()):
            vars(row)["id"] = _insert_for(state.mapper).run(connection, vars(row))
            self._register_persistent({state})

"""Empty databases for tests. They are wiped and used again, with their engine and its compiled statements."""

import secrets
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import event
from sqlalchemy.util import LRUCache

from app.platform.storage.connections import connect
from app.platform.storage.migrate import migrate
from app.tables import metadata
from tests.support.postgres import administer

_TABLES = [table.name for table in metadata.sorted_tables]
_FILLED = " UNION ALL ".join(f"""SELECT '{name}' WHERE EXISTS (SELECT 1 FROM "{name}")""" for name in _TABLES)


@dataclass(frozen=True)
class Rows:
    """All that a database holds, in its driver's own form."""

    tables: dict
    sequences: list


class Databases:
    """On the PostgreSQL server at `server_url`, or without one as SQLite files in `folder`."""

    def __init__(self, folder, server_url=None):
        self.folder, self.server_url, self._idle = folder, server_url, []

    def new_url(self):
        """A database without tables."""
        name = f"portal_{secrets.token_hex(6)}"
        if self.server_url is None:
            return f"sqlite:///{self.folder / name}.db"
        administer(self.server_url, f"CREATE DATABASE {name}")
        return f"{self.server_url}/{name}"

    @contextmanager
    def borrowed(self):
        if not self._idle:
            self._idle.append(_for_many_tests(connect(self.new_url())))
            migrate(self._idle[0])
        engine = self._idle.pop()
        yield engine
        _wipe(engine)
        self._idle.append(engine)


def _for_many_tests(engine):
    """A command's own process keeps the product's settings."""
    # The tests go through more kinds of statement in a minute than a portal does in a day.
    engine.update_execution_options(compiled_cache=LRUCache(5000))
    if engine.dialect.name == "sqlite":
        # Waiting for the disk only guards against a power cut.
        event.listen(engine, "connect", lambda connection, _record: connection.execute("PRAGMA synchronous = OFF"))
    return engine


def _filled_tables(connection):
    """Each after those that it refers to."""
    return sorted(connection.exec_driver_sql(_FILLED).scalars(), key=_TABLES.index)


def is_empty(engine):
    with engine.execution_options(reading=True).connect() as connection:
        return not _filled_tables(connection)


def _wipe(engine):
    with engine.begin() as connection:
        statements = [f'DELETE FROM "{name}"' for name in reversed(_filled_tables(connection))]
        if engine.dialect.name == "postgresql":
            statements = ["; ".join([*statements, "SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S'"])]
        for statement in statements:
            connection.exec_driver_sql(statement)


def rows_of(engine):
    with engine.execution_options(reading=True).connect() as connection:
        names, driver = _filled_tables(connection), connection.connection.driver_connection
        if engine.dialect.name == "sqlite":
            return Rows({name: driver.execute(f'SELECT * FROM "{name}"').fetchall() for name in names}, [])
        tables = {}
        for name in names:
            with driver.cursor() as cursor, cursor.copy(f'COPY "{name}" TO STDOUT') as copy:
                tables[name] = b"".join(copy)
        used = "SELECT quote_ident(sequencename), last_value FROM pg_sequences WHERE last_value IS NOT NULL"
        return Rows(tables, driver.execute(used).fetchall())


def fill(engine, rows):
    """Puts `rows` into an empty database of the kind that they came from."""
    with engine.begin() as connection:
        driver = connection.connection.driver_connection
        if engine.dialect.name == "sqlite":
            driver.execute("PRAGMA defer_foreign_keys = ON")
            for name, values in rows.tables.items():
                driver.executemany(f'INSERT INTO "{name}" VALUES ({", ".join("?" * len(values[0]))})', values)
            return
        with driver.cursor() as cursor:
            for name, content in rows.tables.items():
                with cursor.copy(f'COPY "{name}" FROM STDIN') as copy:
                    copy.write(content)
            cursor.executemany("SELECT setval(%s, %s)", rows.sequences)


def content_of(engine):
    with engine.execution_options(reading=True).connect() as connection:
        return {
            table.name: connection.execute(table.select().order_by(*table.primary_key)).all()
            for table in metadata.sorted_tables
        }

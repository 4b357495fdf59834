"""Empty databases for tests. They are wiped and used again, with their engine and its compiled statements."""

import secrets
from contextlib import contextmanager

from sqlalchemy import event

from app.platform.storage.connections import connect
from app.platform.storage.migrate import migrate
from app.tables import metadata
from tests.support.postgres import administer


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
            self._idle.append(_without_waiting_for_the_disk(connect(self.new_url())))
            migrate(self._idle[0])
        engine = self._idle.pop()
        yield engine
        _wipe(engine)
        self._idle.append(engine)


def _without_waiting_for_the_disk(engine):
    """That only guards against a power cut. A command's own process keeps the product's setting."""
    if engine.dialect.name == "sqlite":
        event.listen(engine, "connect", lambda connection, _record: connection.execute("PRAGMA synchronous = OFF"))
    return engine


def _wipe(engine):
    statements = [f'DELETE FROM "{table.name}"' for table in reversed(metadata.sorted_tables)]
    with engine.begin() as connection:
        if engine.dialect.name == "postgresql":
            statements = ["; ".join([*statements, "SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S'"])]
        for statement in statements:
            connection.exec_driver_sql(statement)


def content_of(engine):
    with engine.execution_options(reading=True).connect() as connection:
        return {
            table.name: connection.execute(table.select().order_by(*table.primary_key)).all()
            for table in metadata.sorted_tables
        }

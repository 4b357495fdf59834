"""Connecting to SQLite or PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event, make_url
from sqlalchemy.exc import OperationalError

from app.platform.storage.write_ahead_log import KEPT_BYTES, WriteAheadLog
from app.platform.storage.write_queue import WriteQueue

WAIT_SECONDS = 30
# For each SQLite connection. Any write by another empties it, and the system caches the file anyway.
CACHE_KB = 500


def connect(url: str) -> Engine:
    """Errors never hold a statement's values, since those end up in logs."""
    # The one import that points up: whoever holds an engine sees every table, whatever else the process has loaded.
    import app.tables  # noqa: F401

    if url.startswith("sqlite"):
        return _sqlite(url)
    return create_engine(
        make_url(url).set(drivername="postgresql+psycopg"),
        connect_args={"connect_timeout": 5, "options": "-c timezone=UTC"},
        pool_pre_ping=True,
        pool_size=10,
        max_overflow=10,
        pool_timeout=WAIT_SECONDS,
        hide_parameters=True,
    )


@contextmanager
def connected(url: str) -> Iterator[Engine]:
    """For one piece of work; its connections close at the end."""
    engine = connect(url)
    try:
        yield engine
    finally:
        engine.dispose()


def _sqlite(url: str) -> Engine:
    engine = create_engine(
        url,
        connect_args={"timeout": WAIT_SECONDS},
        poolclass=QueuePool,
        pool_size=10,
        max_overflow=50,
        pool_use_lifo=True,
        hide_parameters=True,
    )
    file = Path(name).resolve() if (name := engine.url.database) and name != ":memory:" else None
    queue = WriteQueue(file)
    write_ahead_log = WriteAheadLog(file, queue) if file else None

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        connection.isolation_level = None
        for pragma in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "wal_autocheckpoint = 0",
            f"journal_size_limit = {KEPT_BYTES}",
            "foreign_keys = ON",
            "secure_delete = ON",
            f"cache_size = -{CACHE_KB}",
        ):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        driver: Any = connection.connection.driver_connection
        if connection.get_execution_options().get("reading"):
            driver.execute("BEGIN")
            return
        # A writer takes the lock before it reads, so nothing it has read can change under it.
        deadline = time.monotonic() + WAIT_SECONDS
        # Unlike `info`, this outlasts a connection that breaks.
        held: Any = connection.connection.record_info
        held["ticket"] = held.get("ticket") or queue.join(WAIT_SECONDS)
        _begin_writing(driver, deadline)

    @event.listens_for(engine, "checkin")
    def give_up_turn(_connection: object, record: Any) -> None:
        if ticket := record.record_info.pop("ticket", None):
            try:
                if write_ahead_log:
                    write_ahead_log.keep_short()
            finally:
                queue.leave(ticket)

    if write_ahead_log:
        event.listen(engine, "engine_disposed", lambda _engine: write_ahead_log.wait())

    return engine


def _begin_writing(driver: sqlite3.Connection, deadline: float) -> None:
    """Asks every millisecond, since a program that knows no queue may hold the lock."""
    driver.execute("PRAGMA busy_timeout = 1")
    try:
        while True:
            try:
                driver.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise OperationalError("BEGIN IMMEDIATE", None, error) from None
    finally:
        driver.execute(f"PRAGMA busy_timeout = {WAIT_SECONDS * 1000}")

"""A copy of the database to try something on, while others go on writing to the real one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from sqlalchemy import Engine, StaticPool, create_engine

from app.platform.storage.copying import copy_database


@contextmanager
def scratch_copy(source: Engine) -> Iterator[Engine]:
    """SQLite keeps a database without a name in a temporary file that is gone with the process, even after a kill."""
    copy = create_engine("sqlite://", creator=lambda: sqlite3.connect(""), poolclass=StaticPool, hide_parameters=True)
    try:
        if source.dialect.name == "sqlite":
            with closing(source.raw_connection()) as original, closing(copy.raw_connection()) as target:
                driver: Any = original.driver_connection
                driver.backup(target.driver_connection)
        else:
            copy_database(source, copy)
        yield copy
    finally:
        copy.dispose()

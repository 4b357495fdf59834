"""Brings a database up to this release."""

import logging
from typing import TYPE_CHECKING

from sqlalchemy import Connection, Engine, func, inspect, select, text

from app.platform.resources import MIGRATIONS

if TYPE_CHECKING:
    from alembic.config import Config

log = logging.getLogger(__name__)
MIGRATION_LOCK = 0x5374726F6D


class NewerRelease(Exception):
    """The database has a migration that this release lacks."""


def alembic_config(connection: Connection) -> "Config":
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = connection
    return config


def _version(connection: Connection) -> str:
    versioned = inspect(connection).has_table("alembic_version")
    return str(connection.scalar(text("SELECT version_num FROM alembic_version")) or "") if versioned else ""


def _is_current(engine: Engine) -> bool:
    newest = max((path.name for path in (MIGRATIONS / "versions").glob("[0-9]*.py")), default="").partition("_")[0]
    with engine.execution_options(reading=True).connect() as connection:
        version = _version(connection)
    if version > newest:
        raise NewerRelease(f"its schema is {version}, this release knows {newest}")
    return version == newest


def migrate(engine: Engine) -> None:
    """All pending migrations in one transaction, so that a failure leaves the database as it was."""
    if _is_current(engine):
        return
    from alembic import command

    with engine.connect() as connection:
        driver = connection.connection
        on_sqlite = engine.dialect.name == "sqlite"
        # SQLite alters a table by copying it, which foreign keys would forbid half-way.
        if on_sqlite:
            driver.cursor().execute("PRAGMA foreign_keys = OFF")
        try:
            with connection.begin():
                if not on_sqlite:
                    # Of several processes that start together, one migrates while the others wait.
                    connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
                before = _version(connection)
                command.upgrade(alembic_config(connection), "head")
                if (after := _version(connection)) != before:
                    log.info("database migrated to %s", after)
        finally:
            if on_sqlite:
                driver.cursor().execute("PRAGMA foreign_keys = ON")

"""Brings a database up to this release."""

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, Engine, func, select

from app.platform.resources import MIGRATIONS

MIGRATION_LOCK = 0x5374726F6D


def alembic_config(connection: Connection) -> Config:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = connection
    return config


def migrate(engine: Engine) -> None:
    """All pending migrations in one transaction, so that a failure leaves the database as it was."""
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
                command.upgrade(alembic_config(connection), "head")
        finally:
            if on_sqlite:
                driver.cursor().execute("PRAGMA foreign_keys = ON")

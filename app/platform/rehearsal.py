"""The mark that keeps a rehearsal's database apart from live ones, and the clock that is stored with it."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlalchemy import BigInteger, Connection, Engine, inspect, literal, select, table
from sqlmodel import Field, SQLModel, col

from app.platform.clock import Clock
from app.settings import Settings


class Rehearsal(SQLModel, table=True):
    """Its one row is the mark, which travels with every backup and copy and which nothing removes.

    While there is a `target_date`, the clock is on its way there from `first_date`; `worked_date` is the last day whose
    work is done. One process at a time moves it, until `leased_until` by the real clock.
    """

    id: int = Field(default=1, primary_key=True)
    started_at: datetime
    seconds_ahead: int = Field(default=0, sa_type=BigInteger)
    first_date: date | None = None
    target_date: date | None = None
    worked_date: date | None = None
    stand_ins: bool = True
    failures: int = 0
    leased_until: datetime | None = None


class WrongDatabase(Exception):
    """The setting and the database's mark disagree. The message says what to do."""


def is_marked(connection: Connection) -> bool:
    return inspect(connection).has_table("rehearsal") and _has_rows(connection, "rehearsal")


def require_fitting(engine: Engine, settings: Settings) -> None:
    """Only reads, and comes before any migration, so that a database of the other kind stays untouched."""
    where = engine.url.render_as_string()
    with engine.execution_options(reading=True).connect() as connection:
        marked = is_marked(connection)
        if marked and not settings.rehearsal:
            raise WrongDatabase(
                f"{where} belongs to a rehearsal, and can never become the live data. "
                "Set STROMPORTAL_REHEARSAL=true to go on rehearsing, or run `stromportal init` in a new folder."
            )
        if settings.rehearsal and not marked and not _is_empty(connection):
            raise WrongDatabase(
                f"STROMPORTAL_REHEARSAL is set, but {where} holds live data, so it was left as it is. Remove the "
                "setting, or rehearse on a copy: `stromportal rehearsal copy BACKUP --data NEW_FOLDER`."
            )


def _is_empty(connection: Connection) -> bool:
    names = set(inspect(connection).get_table_names()) - {"alembic_version"}
    return not any(_has_rows(connection, name) for name in names)


def _has_rows(connection: Connection, name: str) -> bool:
    return connection.scalar(select(literal(1)).select_from(table(name)).limit(1)) is not None


_SECONDS_AHEAD = select(col(Rehearsal.seconds_ahead))


def ahead(connection: Connection) -> timedelta:
    return timedelta(seconds=connection.scalar(_SECONDS_AHEAD) or 0)


@dataclass(frozen=True)
class RehearsalClock:
    """Asks the database each time, so that all processes agree."""

    engine: Engine
    real: Clock

    def __call__(self) -> datetime:
        return self.real() + self.ahead()

    def ahead(self) -> timedelta:
        with self.engine.execution_options(reading=True).connect() as connection:
            return ahead(connection)

"""Opening an installation for a command, with one clear message where that fails."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from app.cli.common import fail

if TYPE_CHECKING:
    from app.platform.context import Portal
    from app.settings import Settings
    from app.supplier.schema import Supplier


def settings_or_fail(data: Path | None, supplier: str | None) -> "Settings":
    from pydantic import ValidationError

    from app.settings import load_settings

    try:
        return load_settings(data, supplier)
    except ValidationError as error:
        fail("\n".join(f"STROMPORTAL_{str(each['loc'][0]).upper()}: {each['msg']}" for each in error.errors()))
    except (OSError, UnicodeError) as error:
        fail(f"The settings file cannot be read ({error}). Save it as UTF-8.")


def say_if_rehearsal(settings: "Settings") -> None:
    """While setting up, since a variable that is left over would mark the live database at the first import."""
    if settings.rehearsal:
        typer.echo(
            f"{settings.data} is a rehearsal, since STROMPORTAL_REHEARSAL is set in its settings or the environment. "
            "It reaches nobody, and what you import there can never go live.",
            err=True,
        )


def portal_or_fail(data: Path | None, supplier: str | None, *, serving: bool = False) -> "Portal":
    from app.main import open_portal
    from app.platform import memory
    from app.platform.logs import log_to_stderr
    from app.platform.rendering.preloading import preload
    from app.platform.storage.connections import KEPT_BY_A_SERVICE
    from app.safety import SHORTEST_SECRET, unsafe_settings
    from app.supplier.loading import SupplierFileError

    settings = settings_or_fail(data, supplier)
    if len(settings.secret.get_secret_value()) < SHORTEST_SECRET:
        fail(
            f"{settings.data} is not set up. Run `stromportal init --data {settings.data}`, "
            f"or set STROMPORTAL_SECRET to at least {SHORTEST_SECRET} random characters."
        )
    if serving:
        if unsafe := list(unsafe_settings(settings)):
            fail("\n".join(unsafe))
        log_to_stderr(settings.log_level)
    try:
        with database_errors():
            portal = open_portal(settings, kept_statements=KEPT_BY_A_SERVICE) if serving else open_portal(settings)
    except SupplierFileError as error:
        fail(str(error))
    if serving:
        memory.leave_out_unused_modules()
        preload()
    return portal


@contextmanager
def trial_portal(data: Path | None, supplier: "Supplier | None") -> Iterator[tuple["Portal", bool]]:
    """For a dry run, with whether it is the installation's own. Without one that is up to date, it is an empty one."""
    from alembic.migration import MigrationContext
    from alembic.script import ScriptDirectory

    from app.platform.context import Portal
    from app.platform.rehearsal import require_fitting
    from app.platform.storage.connections import connected
    from app.platform.storage.migrate import alembic_config
    from app.supplier.loading import load
    from app.tables import metadata

    settings = settings_or_fail(data, None)
    path = settings.database.removeprefix("sqlite:///")
    if supplier and (path == settings.database or Path(path).is_file()):
        with database_errors(), connected(settings.database) as engine:
            require_fitting(engine, settings)
            with engine.execution_options(reading=True).connect() as connection:
                newest = ScriptDirectory.from_config(alembic_config(connection)).get_current_head()
                is_current = MigrationContext.configure(connection).get_current_revision() == newest
            if is_current:
                yield Portal(settings, supplier, engine), True
                return
        typer.echo("The database is of another release, so the file is checked without it.", err=True)
    with connected("sqlite:///:memory:") as engine:
        metadata.create_all(engine)
        # Nothing in an empty database depends on whose it is.
        yield Portal(settings, supplier or load("musterstadt"), engine), False


@contextmanager
def amid_long_jobs(portal: "Portal") -> Iterator[None]:
    """Finishes what was accepted earlier, and says so if this one is left unfinished in its turn."""
    from app.platform import long_jobs

    def accepted() -> str:
        with portal.reading() as ctx:
            job = long_jobs.being_stored(ctx)
            return long_jobs.described(job) if job else ""

    try:
        if earlier := accepted():
            typer.echo(f"Finishing what was accepted earlier: {earlier}.", err=True)
            long_jobs.finish_accepted(portal)
        yield
    except long_jobs.Stuck as stuck:
        traceback.print_exception(stuck.__cause__)
        fail(f"{stuck} Nothing is lost. Its task in the inbox says what can be done.")
    except KeyboardInterrupt:
        if unfinished := accepted():
            typer.echo(
                f"Accepted and partly stored: {unfinished}. The worker or the next import finishes it.", err=True
            )
        raise


@contextmanager
def database_errors() -> Iterator[None]:
    from sqlalchemy.exc import SQLAlchemyError

    from app.platform.rehearsal import WrongDatabase
    from app.platform.storage.migrate import NewerRelease

    try:
        yield
    except WrongDatabase as error:
        fail(str(error))
    except NewerRelease as error:
        fail(f"The database was written by a newer release of Stromportal ({error}).")
    except SQLAlchemyError as error:
        fail(f"The database cannot be used: {getattr(error, 'orig', error)}")
    except ModuleNotFoundError as error:
        if error.name != "psycopg":
            raise
        fail("PostgreSQL needs its driver. In Stromportal's folder, run `pip install '.[postgresql]'`.")

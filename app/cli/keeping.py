"""Keeping the data: `backup`, `restore` and `move-database`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import DataOption, SupplierOption, fail
from app.cli.opening import database_errors, portal_or_fail, settings_or_fail

if TYPE_CHECKING:
    from app.platform.context import Portal


def backup(
    file: Annotated[Path | None, typer.Argument(help="Default: a name with the time, in this folder.")] = None,
    to: Annotated[Path | None, typer.Option(metavar="FILE|DIR", help="The same as FILE.")] = None,
    data: DataOption = None,
    supplier: SupplierOption = None,
    test: Annotated[bool, typer.Option("--test", help="Restore it on trial, and compare every row.")] = False,
) -> None:
    """Write the database, supplier file and secrets into one ZIP. The portal may keep running."""
    from app.backup import write
    from app.operating import backup_record
    from app.platform.clock import system_clock
    from app.platform.rendering import stamping

    portal, target = portal_or_fail(data, supplier), file or to or Path()
    if target.is_dir():
        name = f"stromportal-{system_clock():%Y%m%d-%H%M%S}.zip"
        target /= stamping.file_name(name, rehearsal=portal.settings.rehearsal)
    if target.exists():
        fail(f"{target} exists already. Choose another name.")
    with _failures():
        taken_at = portal.clock()
        write(portal, target, test=test)
    _warn_if_unused(portal)
    typer.echo(f"Wrote {target}. It holds personal data and secrets, and is not encrypted.")
    if test:
        typer.echo("A test restore gave back every row as it was.")
        _require_nightly_folder(portal)
        with _failures(), portal.transaction() as ctx:
            backup_record.note_success(ctx, taken_at)


def restore(
    file: Path,
    data: DataOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only try it, in a temporary folder.")] = False,
) -> None:
    """Fill a new data folder, or an empty database, from a backup."""
    from app import backup as backups
    from app.platform.storage.connections import connected
    from app.rehearsal_folder import is_of_rehearsal, require_restorable

    with _failures():
        try:
            if dry_run:
                rows = backups.try_restoring(file)
                only = " It is of a rehearsal, and can never become the live data." if is_of_rehearsal(file) else ""
                return typer.echo(f"{file} can be restored. It holds {rows} rows.{only}")
            settings = settings_or_fail(data, None)
            require_restorable(file, settings)
            settings.data.mkdir(mode=0o700, parents=True, exist_ok=True)
            with connected(settings.database) as engine:
                rows = backups.restore(file, settings.data, engine)
        except backups.NotABackup:
            fail(f"{file} is damaged, or is not a backup of Stromportal.")
    typer.echo(f"Restored {rows} rows into {engine.url.render_as_string()}.")
    if not (settings_or_fail(data, None).backup_dir or settings.rehearsal):
        typer.echo("It makes no backups of its own until STROMPORTAL_BACKUP_DIR is set.", err=True)
    return None


def move_database(
    to: Annotated[str, typer.Option(metavar="URL", help="An empty database, such as postgresql://portal@db/portal")],
    data: DataOption = None,
    supplier: SupplierOption = None,
) -> None:
    """Copy everything into another database. Stop the portal first; the old database stays as it is."""
    from app.platform.storage.connections import connected
    from app.platform.storage.copying import copy_database

    portal = portal_or_fail(data, supplier)
    with _failures(), connected(to) as engine:
        rows = copy_database(portal.engine, engine, at_rest=True)
    _warn_if_unused(portal)
    typer.echo(f"Copied {rows} rows. Now set STROMPORTAL_DATABASE_URL to the new database and start the portal.")


def _require_nightly_folder(portal: "Portal") -> None:
    """A test by hand ticks the checklist and closes the task of a failed night, so it must try that folder too."""
    from app.operating import backup_schedule

    if folder := backup_schedule.folder_of(portal.settings):
        try:
            backup_schedule.prepare(folder)
        except OSError as error:
            fail(f"But the nightly backups cannot be written to {folder}: {error.strerror}.")


def _warn_if_unused(portal: "Portal") -> None:
    """A timer that lacks the portal's environment opens a new SQLite file, and would copy that every night."""
    from sqlmodel import select

    from app.customers.models import Customer
    from app.platform.storage.database import exists

    with portal.reading() as ctx:
        if not exists(ctx.db, select(Customer.id)):
            where = portal.engine.url.render_as_string()
            typer.echo(f"Warning: {where} holds no customer. Check STROMPORTAL_DATABASE_URL and --data.", err=True)


@contextmanager
def _failures() -> Iterator[None]:
    from app.backup import UNFINISHED, NotABackup
    from app.platform.storage.census import Incomplete
    from app.platform.storage.copying import NotEmpty, StillInUse

    try:
        with database_errors():
            yield
    except NotEmpty:
        fail("The target database holds data already. Name an empty one, or a new folder with --data.")
    except StillInUse:
        fail("The database changed while it was copied, so nothing was kept. Stop the portal and its workers first.")
    except Incomplete as error:
        fail(f"The copy would not be whole, so nothing was kept: {error}.")
    except NotABackup:
        fail("The backup could not be read back, so it was not kept. Check the disk.")
    except OSError as error:
        # The temporary folder is gone, and was never the operator's.
        place = str(error.filename or "the disk").partition(os.sep + UNFINISHED)[0]
        fail(f"Cannot use {place}: {error.strerror}.")

"""A backup is one ZIP: the database as an SQLite file, whichever kind it came from, and the installation's files."""

import errno
import json
import os
import re
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import OperationalError

from app.platform import progress
from app.platform.context import Portal
from app.platform.storage import census, checksums
from app.platform.storage.connections import connected
from app.platform.storage.copying import copy_database
from app.platform.storage.migrate import migrate
from app.settings import SETTINGS_FILE, file_encoding
from app.supplier.loading import SupplierFileError, load, locate

DATABASE, FILES, ROW_COUNTS = "portal.db", "files/", "rows.json"
UNFINISHED = ".stromportal-unfinished-"

# Left in force, these would lead the restored folder back to the installation that it was taken from.
_ORIGINALS_PLACES = re.compile(
    r"(?im)^[ \t]*(export[ \t]+)?STROMPORTAL_((DATABASE_URL|SUPPLIER)[ \t]*=|BACKUP_DIR[ \t]*=[ \t'\"]*(/|\.\.|\$))"
)


class NotABackup(Exception):
    pass


def write(portal: Portal, target: Path, *, test: bool = False) -> None:
    """Safe while the portal runs. The file appears only once it is whole.

    With `test`, it must first be restored, and hold in every row what the database held when it was copied.
    """
    settings, original = portal.settings, dict[str, int]()

    def look(connection: Connection) -> None:
        if test:
            original.update(checksums.of_tables(connection))

    with _disk_errors(target.parent), TemporaryDirectory(dir=target.parent, prefix=UNFINISHED) as folder:
        snapshot, archive_path = Path(folder, DATABASE), Path(folder, "backup.zip")
        with progress.stage("Backing up"):
            counts = _take_snapshot(portal.engine, snapshot, look)
        archive_path.touch(mode=0o600)
        with zipfile.ZipFile(
            archive_path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            with snapshot.open("rb") as plain, archive.open(DATABASE, "w", force_zip64=True) as packed:
                _pour("Packing", plain, packed, snapshot.stat().st_size)
            archive.writestr(ROW_COUNTS, json.dumps(counts))
            archive.write(locate(settings.supplier_source), f"{FILES}supplier.toml")
            for name, content in portal.supplier.files.items():
                archive.writestr(FILES + name, content)
            if (settings.data / SETTINGS_FILE).exists():
                archive.write(settings.data / SETTINGS_FILE, FILES + SETTINGS_FILE)
        snapshot.unlink()
        with archive_path.open("r+b") as written:
            os.fsync(written.fileno())
        if test:
            try_restoring(archive_path, Path(folder), original)
        archive_path.replace(target)


def try_restoring(source: Path, scratch: Path | None = None, original: Mapping[str, int] | None = None) -> int:
    """Restore into a folder that is erased again, and open what a start would open. Returns the rows restored."""
    with (
        progress.stage("Test restore"),
        TemporaryDirectory(dir=scratch, prefix=UNFINISHED) as folder,
        connected(f"sqlite:///{Path(folder, DATABASE)}") as engine,
    ):
        rows = restore(source, Path(folder), engine)
        try:
            load(Path(folder, "supplier.toml"))
        except SupplierFileError as error:
            raise census.Incomplete(f"its supplier file cannot be used ({error.mistakes[0]})") from None
        if original:
            with engine.execution_options(reading=True).connect() as connection:
                checksums.require_same(original, checksums.of_tables(connection))
        return rows


def restore(source: Path, data: Path, database: Engine) -> int:
    """Into an empty database. Files that `data` has already are kept. Returns the rows restored."""
    with _disk_errors(data), TemporaryDirectory(dir=data) as folder:
        try:
            with zipfile.ZipFile(source) as archive:
                # SQLite would take an empty file for an empty database.
                if not archive.getinfo(DATABASE).file_size:
                    raise NotABackup
                with archive.open(DATABASE) as packed, Path(folder, DATABASE).open("wb") as plain:
                    _pour("Unpacking", packed, plain, archive.getinfo(DATABASE).file_size)
                archive.extractall(folder, [name for name in archive.namelist() if name != DATABASE])
                # Backups of 0.1.0 have no counts.
                counts = json.loads(archive.read(ROW_COUNTS)) if ROW_COUNTS in archive.namelist() else {}
        except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, ValueError) as error:
            raise NotABackup from error
        with connected(f"sqlite:///{Path(folder, DATABASE)}") as snapshot:
            census.require_same_rows(counts, _row_counts(snapshot))
            migrate(snapshot)
            rows = copy_database(snapshot, database)
        for file in (each for each in Path(folder, FILES).rglob("*") if each.is_file()):
            if not (path := data / file.relative_to(Path(folder, FILES))).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch(mode=0o600)
                shutil.copyfile(file, path)
                if path == data / SETTINGS_FILE:
                    text = path.read_text(file_encoding(path))
                    path.write_text(_ORIGINALS_PLACES.sub(r"# \g<0>", text), encoding="utf-8")
    return rows


@contextmanager
def _disk_errors(folder: Path) -> Iterator[None]:
    """SQLite has errors of its own for a full disk, and they name no place."""
    try:
        yield
    except (sqlite3.OperationalError, OperationalError) as error:
        cause = getattr(error, "orig", error)
        if getattr(cause, "sqlite_errorcode", 0) & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            raise
        raise OSError(errno.EIO, f"{cause}. See that there is room", str(folder)) from error


def _pour(label: str, source: IO[bytes], target: IO[bytes], size: int) -> None:
    with progress.stage(label) as stage:
        while chunk := source.read(2**20):
            target.write(chunk)
            stage.reach(source.tell() / size)


def _take_snapshot(live: Engine, path: Path, look: Callable[[Connection], None]) -> dict[str, int]:
    """Returns each table's rows, which the snapshot has been held against."""
    with connected(f"sqlite:///{path}") as snapshot:
        if live.dialect.name != "sqlite":
            copy_database(live, snapshot, look=look)
            return _row_counts(snapshot)
        # Counted and copied in one transaction, so both see the same instant.
        with live.execution_options(reading=True).connect() as reading, closing(sqlite3.connect(path)) as copy:
            counts = census.row_counts(reading)
            census.require_every_table(counts)
            driver: Any = reading.connection.driver_connection
            driver.backup(copy)
            look(reading)
        census.require_same_rows(counts, _row_counts(snapshot))
        return counts


def _row_counts(engine: Engine) -> dict[str, int]:
    with engine.execution_options(reading=True).connect() as connection:
        return census.row_counts(connection)

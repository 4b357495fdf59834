"""A backup is one ZIP: the database as an SQLite file, whichever kind it came from, and the installation's files."""

import shutil
import sqlite3
import zipfile
import zlib
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Engine

import app.tables  # noqa: F401
from app.platform.connections import connected
from app.platform.context import Portal
from app.platform.copying import copy_database
from app.platform.migrate import migrate
from app.settings import SETTINGS_FILE
from app.supplier.loading import locate

DATABASE, FILES = "portal.db", "files/"


class NotABackup(Exception):
    pass


def write(portal: Portal, target: Path) -> None:
    """Safe while the portal runs. The file appears only once it is whole."""
    settings = portal.settings
    with TemporaryDirectory(dir=target.parent) as folder:
        snapshot, archive_path = Path(folder, DATABASE), Path(folder, "backup.zip")
        if portal.engine.dialect.name == "sqlite":
            with (
                closing(sqlite3.connect(portal.engine.url.database or "")) as live,
                closing(sqlite3.connect(snapshot)) as copy,
            ):
                live.backup(copy)
        else:
            with connected(f"sqlite:///{snapshot}") as engine:
                copy_database(portal.engine, engine)
        archive_path.touch(mode=0o600)
        with zipfile.ZipFile(
            archive_path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.write(snapshot, DATABASE)
            archive.write(locate(settings.supplier_source), f"{FILES}supplier.toml")
            for name, content in portal.supplier.files.items():
                archive.writestr(FILES + name, content)
            if (settings.data / SETTINGS_FILE).exists():
                archive.write(settings.data / SETTINGS_FILE, FILES + SETTINGS_FILE)
        archive_path.replace(target)


def restore(source: Path, data: Path, database: Engine) -> int:
    """Into an empty database. Files that `data` has already are kept. Returns the rows restored."""
    with TemporaryDirectory(dir=data) as folder:
        try:
            with zipfile.ZipFile(source) as archive:
                archive.getinfo(DATABASE)
                archive.extractall(folder)
        except (zipfile.BadZipFile, zlib.error, KeyError, EOFError) as error:
            raise NotABackup from error
        with connected(f"sqlite:///{Path(folder, DATABASE)}") as snapshot:
            migrate(snapshot)
            rows = copy_database(snapshot, database)
        for file in (each for each in Path(folder, FILES).rglob("*") if each.is_file()):
            if not (path := data / file.relative_to(Path(folder, FILES))).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch(mode=0o600)
                shutil.copyfile(file, path)
    return rows

"""A new data folder for a rehearsal: empty, or with the data of a backup."""

import json
import secrets
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlmodel import col, delete, select, update

from app import backup
from app.access import staff
from app.access.models import Challenge, MailedCode, Staff, WebSession
from app.platform.context import Context, Portal
from app.platform.models import Document, Job
from app.platform.post import documents
from app.platform.rehearsal import Rehearsal, WrongDatabase
from app.platform.storage.connections import connected
from app.platform.storage.database import insert_missing
from app.platform.storage.migrate import migrate
from app.settings import SETTINGS_FILE, Settings, load_settings
from app.supplier.loading import load
from app.supplier.starter import write_starter

PORT = 8001
_SETTINGS = """\
# A rehearsal: it reaches nobody, and its database can never become the live one.
STROMPORTAL_REHEARSAL=true

# Its own secret, so that no link, session or authenticator app of the rehearsal fits the live portal.
STROMPORTAL_SECRET={secret}

# The address that staff type. Links in the mailbox lead there.
STROMPORTAL_BASE_URL=http://localhost:{port}
"""


class FolderInUse(Exception):
    pass


def start_empty(folder: Path, supplier: str) -> None:
    with _new_folder(folder) as settings, connected(settings.database) as engine:
        write_starter(folder, supplier)
        migrate(engine)
        with Portal(settings, load(settings.supplier_source), engine).transaction() as ctx:
            ctx.add(Rehearsal(started_at=ctx.now))


def copy(source: Path, folder: Path) -> int:
    """Returns the rows copied. A restore keeps the settings that it finds, so those in the backup stay there."""
    with _new_folder(folder) as settings, connected(settings.database) as engine:
        rows = backup.restore(source, folder, engine)
        with Portal(settings, load(settings.supplier_source), engine).transaction() as ctx:
            insert_missing(ctx.db, Rehearsal(started_at=ctx.now))
            _cut_ties(ctx)
    return rows


def is_of_rehearsal(source: Path) -> bool:
    with zipfile.ZipFile(source) as archive:
        counts = json.loads(archive.read(backup.ROW_COUNTS)) if backup.ROW_COUNTS in archive.namelist() else {}
    return bool(counts.get("rehearsal"))


def require_restorable(source: Path, settings: Settings) -> None:
    """Before a restore fills a database that could then not be opened. A damaged file is for the restore to name."""
    try:
        marked = is_of_rehearsal(source)
    except Exception:
        return
    if marked != settings.rehearsal:
        problem = (
            "a rehearsal, which can never become the live data" if marked else "live data, but this is a rehearsal"
        )
        raise WrongDatabase(
            f"{source} is a backup of {problem}. "
            f"To rehearse with it, run `stromportal rehearsal copy {source} --data NEW_FOLDER`."
        )


def _cut_ties(ctx: Context) -> None:
    for table in (WebSession, MailedCode, Challenge):
        ctx.db.exec(delete(table))
    # Passkeys belong to the live address, and apps to the live secret.
    for member in ctx.db.exec(select(Staff).where(Staff.active)).all():
        staff.reset_sign_in(ctx, member)
    ctx.db.exec(update(Job).where(col(Job.kind) == "webhook", col(Job.state) == "waiting").values(state="dropped"))
    for bank_file in ctx.db.exec(select(Document).where(Document.kind == documents.BANK_FILE)).all():
        documents.name_as_rehearsed(bank_file)


@contextmanager
def _new_folder(folder: Path) -> Iterator[Settings]:
    """The settings come first, so that the folder is never one of a live portal. A failure leaves it empty."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise FolderInUse
    try:
        (folder / SETTINGS_FILE).touch(mode=0o600)
        (folder / SETTINGS_FILE).write_text(_SETTINGS.format(secret=secrets.token_hex(32), port=PORT), encoding="utf-8")
        yield load_settings(folder)
    except BaseException:
        for path in list(folder.iterdir()):
            (shutil.rmtree if path.is_dir() else Path.unlink)(path)
        raise

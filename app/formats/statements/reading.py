"""Tells a statement's format from its content."""

import io
import re
import zipfile
import zlib

from app.formats.statements import bank_csv, camt, mt940
from app.formats.statements.model import Statement
from app.i18n import _
from app.rules.decoding import decode
from app.rules.typed import Unreadable

STATEMENT_BYTES = 50_000_000
MOST_FILES = 2000


def read_files(content: bytes) -> list[Statement]:
    """One statement for each file. Any damage refuses them all, so that nothing is half imported."""
    if len(content) > STATEMENT_BYTES:
        raise _too_large()
    if not content.startswith(b"PK"):
        return [_read(content)]
    statements, room = [], STATEMENT_BYTES
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [
                each
                for each in archive.infolist()
                if not each.is_dir() and not re.search(r"(^|/)(\.|__MACOSX)", each.filename)
            ]
            if not 0 < len(members) <= MOST_FILES or "[Content_Types].xml" in archive.namelist():
                raise Unreadable(_("Diese ZIP-Datei ist leer, hat über 2000 Dateien oder ist eine Arbeitsmappe."))
            for member in members:
                with archive.open(member) as file:
                    unpacked = file.read(room + 1)
                if (room := room - len(unpacked)) < 0:
                    raise _too_large()
                try:
                    statements.append(_read(unpacked))
                except Unreadable as error:
                    raise Unreadable(f"{member.filename[:80]}: {error}") from None
    except Unreadable:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
        raise Unreadable(_("Die ZIP-Datei ist beschädigt oder verschlüsselt.")) from None
    return statements


def _too_large() -> Unreadable:
    return Unreadable(_("Ein Auszug darf entpackt höchstens 50 MB haben."))


def _read(content: bytes) -> Statement:
    statement = Statement()
    try:
        text = decode(content).lstrip("\ufeff \n\t")
    except UnicodeError:
        text = "\0"
    if not text or "\0" in text:
        raise Unreadable(_("Die Datei ist leer, kein Text, oder weder in UTF-8, UTF-16 noch Windows-1252 gespeichert."))
    if text.startswith("<"):
        # Decoded already, whatever it declares.
        camt.read(re.sub(r"^<\?xml[^>]*\?>", "", text).encode(), statement)
    elif re.search(r"^:(20|25|60F):", text[:2000], re.MULTILINE):
        mt940.read(text, statement)
    else:
        bank_csv.read(text, statement)
    return statement

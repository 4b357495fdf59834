"""Tells a statement's format from its content."""

import io
import re
from typing import BinaryIO

from app.formats.archives import Archive
from app.formats.statements import bank_csv, camt, mt940, status_report
from app.formats.statements.model import BankStatement, require_few
from app.i18n import _
from app.rules.decoding import decode, marked_encoding
from app.rules.typed import Unreadable

STATEMENT_BYTES = 50_000_000
MOST_FILES = 2000
# A month's instalments may differ in nothing but a number.
PIECES_PER_BYTE = 6
_START_BYTES = 4000


def read_files(content: bytes) -> list[BankStatement]:
    """One statement for each file. Any damage refuses them all, so that nothing is half imported."""
    if len(content) > STATEMENT_BYTES:
        raise Unreadable(_("Ein Auszug darf entpackt höchstens 50 MB haben."))
    if not content.startswith(b"PK"):
        return [_read(content)]
    archive = Archive(io.BytesIO(content), most_bytes=STATEMENT_BYTES, pieces_per_byte=PIECES_PER_BYTE, is_xml=_is_xml)
    members = [
        each for each in archive.members if not each.is_dir() and not re.search(r"(^|/)(\.|__MACOSX)", each.filename)
    ]
    if not 0 < len(members) <= MOST_FILES or any(each.filename == "[Content_Types].xml" for each in members):
        raise Unreadable(_("Diese ZIP-Datei ist leer, hat über 2000 Dateien oder ist eine Arbeitsmappe."))
    for member in members:
        archive.weigh(member)
    statements, payments = [], 0
    for member in members:
        with archive.open(member) as file:
            unpacked = file.read(member.file_size)
        try:
            if unpacked.startswith(b"PK"):
                raise Unreadable(_("Eine ZIP-Datei in einer ZIP-Datei öffnen wir nicht. Bitte entpacken Sie sie."))
            statements.append(statement := _read(unpacked))
        except Unreadable as error:
            raise Unreadable(f"{member.filename[:80]}: {error}") from None
        payments += statement.pending + len(statement.rejections)
        require_few(payments := payments + sum(len(each.payments) for each in statement.entries))
    return statements


def read_from(file: BinaryIO) -> list[BankStatement]:
    """As `read_files`. A camt file, the bulkiest kind, is never held whole. This may close the file."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    start = file.read(_START_BYTES)
    if size <= STATEMENT_BYTES and _is_xml(start) and status_report.ROOT not in _start(start):
        try:
            camt.read(file, statement := BankStatement())
        except UnicodeError:
            raise _no_text() from None
        return [statement]
    file.seek(0)
    return read_files(file.read(STATEMENT_BYTES + 1))


def _no_text() -> Unreadable:
    return Unreadable(_("Die Datei ist leer, kein Text, oder weder in UTF-8, UTF-16 noch Windows-1252 gespeichert."))


def _start(content: bytes) -> str:
    return content[:_START_BYTES].decode(marked_encoding(content) or "utf-8", "replace")


def _is_xml(content: bytes) -> bool:
    return _start(content).lstrip("\ufeff \r\n\t").startswith("<")


def _read(content: bytes) -> BankStatement:
    statement = BankStatement()
    try:
        if _is_xml(content):
            if status_report.ROOT in _start(content):
                status_report.read(camt.decoded(content), statement)
            else:
                camt.read(content, statement)
            return statement
        text = decode(content).lstrip("\ufeff \n\t")
    except UnicodeError:
        text = "\0"
    if not text or "\0" in text:
        raise _no_text()
    if re.search(r"(^|\{4:|@@):(25|60F):", text[:2000], re.MULTILINE):
        mt940.read(text, statement)
    else:
        bank_csv.read(text, statement)
    return statement

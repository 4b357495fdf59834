"""pain.002, in versions 03 and 10: what the bank rejects of a debit or refund file."""

from collections.abc import Iterable
from typing import NamedTuple

from app.formats import xml_records
from app.formats.statements.model import BankStatement, Rejection, require_few
from app.formats.statements.reasons import reason_of
from app.formats.xml_records import Record
from app.i18n import _
from app.rules.typed import Unreadable

ROOT = "CstmrPmtStsRpt"
_GROUP, _BATCH, _ITEM = "OrgnlGrpInfAndSts", "OrgnlPmtInfAndSts", "TxInfAndSts"
_FIELDS = {
    _GROUP: ("OrgnlMsgId", "GrpSts"),
    _BATCH: ("OrgnlPmtInfId", "PmtInfSts"),
    _ITEM: ("OrgnlEndToEndId", "TxSts"),
}
REFERENCE_LENGTH = 35


class _Status(NamedTuple):
    """Of the file, of a batch or of one item. `code` is empty where the level above speaks for it."""

    name: str
    code: str
    reason: str
    has_reason: bool
    parts: list["_Status"]


def read(chunks: Iterable[str], statement: BankStatement) -> None:
    groups: list[_Status] = []
    batches: list[_Status] = []
    items: list[_Status] = []
    for count, record in enumerate(xml_records.records(chunks, (ROOT, *_FIELDS))):
        require_few(count)
        if record.name == _ITEM:
            items.append(_status(record, []))
        elif record.name == _BATCH:
            batches.append(_status(record, items))
            items = []
        elif record.name == _GROUP:
            groups.append(_status(record, []))
        else:
            if len(groups) != 1 or not groups[0].name or items:
                raise Unreadable(_("Der Statusbericht (pain.002) nennt nicht die Datei, auf die er antwortet."))
            statement.rejections += _rejections(groups[0]._replace(parts=batches), (), "")
            statement.format, groups, batches = "pain.002", [], []
    if not statement.format:
        raise Unreadable(_("Der Statusbericht (pain.002) nennt nicht die Datei, auf die er antwortet."))


def _status(record: Record, parts: list[_Status]) -> _Status:
    name, code = (record.text(path) for path in _FIELDS[record.name])
    given = record.text("StsRsnInf/Rsn/Cd")[:4].upper()
    words = " ".join([record.text("StsRsnInf/Rsn/Prtry"), *record.texts.get("StsRsnInf/AddtlInf", [])]).strip()
    reason = given if given not in ("", "NARR") else reason_of(words)
    return _Status(name[:REFERENCE_LENGTH], code.upper(), reason, bool(given or words), parts)


def _rejections(status: _Status, above: tuple[str, ...], inherited: str) -> list[Rejection]:
    """The items first, since each has a reason of its own."""
    names = (*above, status.name)
    code = status.code or (inherited if inherited != "PART" else "")
    if len(names) == 3:
        rejected = code == "RJCT" or (not code and status.has_reason)
        return [Rejection(*names, reason=status.reason, unclear=not status.name)] if rejected else []
    found = [each for part in status.parts for each in _rejections(part, names, code)]
    message, batch = (*names, "")[:2]
    if status.code == "RJCT":
        contradicted = not status.name or any(part.code not in ("", "RJCT") for part in status.parts)
        found.append(Rejection(message, batch, reason=status.reason, unclear=contradicted))
    elif status.code == "PART" and not found:
        found.append(Rejection(message, batch, reason=status.reason, unclear=True))
    return found

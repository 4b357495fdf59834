"""camt.052, .053 and .054, in versions 02 to 08."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import BinaryIO, NamedTuple

from app.formats import xml_records
from app.formats.statements.model import (
    BankStatement,
    BookedEntry,
    Payment,
    Rejection,
    cents_of,
    no_direction,
    require_euros,
    require_few,
    unknown_status,
    with_balances,
)
from app.formats.statements.reasons import UNKNOWN, reason_of
from app.formats.xml_records import Record
from app.i18n import _
from app.rules import typed
from app.rules.decoding import composed, encoding_of
from app.rules.typed import Unreadable

_REPORTS = {"Rpt": "camt.052", "Stmt": "camt.053", "Ntfctn": "camt.054"}
# Kinds of transaction: an unpaid debit, and a transfer that came back
_RETURN_CODES = ("UPDD", "RRTN")
_NOT_BOOKED = ("PDNG", "INFO", "FUTR")


class _Details(NamedTuple):
    """What is kept of a TxDtls until its entry ends. A party is a name and an IBAN."""

    sign: int
    amounts: tuple[str, str]
    original: str
    charges: tuple[str, ...]
    debtor: tuple[str, str]
    creditor: tuple[str, str]
    text: str
    end_to_end_id: str
    mandate_reference: str
    batch: str
    reason: str


def read(content: bytes | BinaryIO, statement: BankStatement) -> None:
    entries: list[BookedEntry] = []
    details: list[_Details] = []
    balances: dict[str, int] = {}
    reports = payments = 0
    batch = ""
    for record in xml_records.records(decoded(content), ("Ntry", "NtryDtls", "TxDtls", "Bal", *_REPORTS)):
        if record.name == "TxDtls":
            details.append(_details(record))
            require_few(payments + len(details))
        elif record.name == "NtryDtls":
            batch = batch or record.text("Btch/PmtInfId")
        elif record.name == "Ntry":
            require_few(payments := payments + max(len(details), 1))
            status = record.text("Sts/Cd") or record.text("Sts/Prtry") or record.text("Sts")
            if status.upper() in ("BOOK", ""):
                entries.append(_entry(record, details, batch, statement))
            elif status.upper() in _NOT_BOOKED:
                statement.pending += 1
            else:
                raise Unreadable(_("Zeile {line}: {problem}", line=record.line, problem=unknown_status(status)))
            details, batch = [], ""
        elif record.name in _REPORTS:
            _finish_report(record, balances, entries, statement)
            entries, balances, reports = [], {}, reports + 1
        elif record.parent in _REPORTS:
            _note_balance(record, balances, statement)
    if not reports or entries or details:
        raise Unreadable(_("Diese XML-Datei ist kein Kontoauszug (camt.052, .053 oder .054)."))


def decoded(content: bytes | BinaryIO) -> Iterator[str]:
    """In the encoding that it has, whatever it declares."""
    file = io.BytesIO(content) if isinstance(content, bytes) else content
    encoding = encoding_of(file)
    file.seek(0)
    text = io.TextIOWrapper(file, encoding)
    chunk = re.sub(r"^<\?xml[^>]*\?>", "", text.read(xml_records.CHUNK).lstrip("\ufeff \n\t"))
    while following := text.read(xml_records.CHUNK):
        yield chunk
        chunk = following
    yield chunk.rstrip("\x1a\0")


def _cents(amount: str) -> int:
    return abs(cents_of(amount)) if amount else 0


def _sign(record: Record) -> int:
    return {"CRDT": 1, "DBIT": -1}.get(record.text("CdtDbtInd"), 0)


def _note_balance(record: Record, balances: dict[str, int], statement: BankStatement) -> None:
    """A balance only checks the entries, so one that a bank has summed in floating point is rounded."""
    amount = record.text("Amt")
    if re.fullmatch(r"[+-]?([0-9]{1,15}(\.[0-9]{0,60})?|\.[0-9]{1,60})([Ee](-[0-9]{1,3}|\+?0?[0-9]))?", amount):
        cents = round(Decimal(amount) * 100)
        balances[record.text("Tp/CdOrPrtry/Cd")] = -abs(cents) if _sign(record) < 0 else cents
    else:
        statement.warn(_("Ein Saldo ist nicht lesbar. Ob Umsätze fehlen, können wir nicht prüfen."))


def _finish_report(
    report: Record, balances: dict[str, int], entries: list[BookedEntry], statement: BankStatement
) -> None:
    statement.accounts.add(report.text("Acct/Id/IBAN") or report.text("Acct/Id/Othr/Id"))
    opening = balances.get("OPBD", balances.get("PRCD"))
    if opening is not None and "CLBD" in balances:
        statement.check_balances(opening, balances["CLBD"], entries)
    statement.entries += entries if opening is None else with_balances(opening, entries)
    statement.format = _REPORTS[report.name]


def _booking_day(entry: Record) -> date | None:
    days = (entry.text(path) for path in ("BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm"))
    try:
        day = date.fromisoformat(next(filter(None, days), "")[:10])
    except ValueError:
        return None
    return day if day.year in typed.YEARS else None


def _entry(entry: Record, details: list[_Details], batch: str, statement: BankStatement) -> BookedEntry:
    # Only the booked amount must be in euros; details may name what was sent in another currency.
    require_euros(entry.attribute("Ccy", "Amt"))
    amount, sign, day = _cents(entry.text("Amt")), _sign(entry), _booking_day(entry)
    if not (entry.text("Amt") and sign and day):
        raise Unreadable(_("Dem Umsatz in Zeile {line} fehlen Betrag, Vorzeichen oder Buchungstag.", line=entry.line))
    if sign > 0 and amount and entry.text("Amt").startswith("-"):
        raise Unreadable(_("Zeile {line}: {problem}", line=entry.line, problem=no_direction()))
    reversal, words = entry.text("RvslInd") in ("true", "1"), composed(entry.text("AddtlNtryInf"))
    reason = reason_of(words) if reversal else _reason(entry, words)
    if sign > 0 and not reason:
        batch = batch or next((each.batch for each in details if _is_reject(each)), "")
        details = _without_rejects(details, statement)
    if reason:
        details = [each._replace(reason=each.reason or reason_of(f"{each.text} {words}")) for each in details]
    payments = _payments(details, sign * amount, batch)
    if details and not payments:
        statement.leave_out(_("Einzelposten, die nicht ihre Summe ergeben"), entry.line)
    payments = payments or [
        Payment(sign * amount, text=words, batch=batch, return_reason=reason or _unknown_if_returned(details))
    ]
    if reversal:
        payments = [replace(each, reversal=True) for each in payments]
    return BookedEntry(day, tuple(payments), entry.text("AcctSvcrRef").replace("NONREF", ""))


def _unknown_if_returned(details: list[_Details]) -> str:
    return UNKNOWN if details and all(each.reason for each in details) else ""


def _is_reject(details: _Details) -> bool:
    return bool(details.reason and details.end_to_end_id and (details.mandate_reference or details.sign < 0))


def _without_rejects(details: list[_Details], statement: BankStatement) -> list[_Details]:
    """A batch that is credited net may list the debits that it leaves out."""
    rejects = {each.end_to_end_id: each.reason for each in details if _is_reject(each)}
    statement.rejections += [Rejection(end_to_end_id=name, reason=reason) for name, reason in rejects.items()]
    return [each for each in details if each.end_to_end_id not in rejects]


def _payments(details: list[_Details], total: int, batch: str) -> list[Payment]:
    """Empty if the details do not explain the total."""
    if len(details) < 2:
        return [_payment(each, total, batch) for each in details]
    sign = 1 if total > 0 else -1
    plain = [
        (each.sign or sign) * (_cents(each.amounts[0]) or _cents(each.amounts[1]) or _cents(each.original))
        for each in details
    ]
    # A return's amount may be given with its charges or without.
    charged = [
        cents - _charges(each) if each.reason and _cents(each.original) in (0, -cents) else cents
        for each, cents in zip(details, plain, strict=True)
    ]
    shares = plain if sum(plain) == total or sum(charged) < total else charged
    payments = [_payment(each, cents, batch) for each, cents in zip(details, shares, strict=True)]
    if sum(shares) == total:
        return payments
    if all(shares) and total < sum(shares) < 0 and _unknown_if_returned(details):
        # Charges on the sum as a whole are nobody's in particular.
        return [*payments, Payment(total - sum(shares), text="Entgelt zur Sammelbuchung")]
    return []


def _charges(details: _Details) -> int:
    return sum(_cents(each.strip()) for each in details.charges)


def _reason(record: Record, text: str) -> str:
    """Empty unless the record is a return."""
    code = record.text("RtrInf/Rsn/Cd")
    if code not in ("", UNKNOWN):
        return code
    # German banks add their own codes, as in "NRTI+109+9002+914".
    german = re.fullmatch(r"N...\+(?:108|109|159)(?:\+[^+]*(?:\+([0-9]{3}))?)?", record.text("BkTxCd/Prtry/Cd"))
    returned = any(path.startswith("RtrInf") for path in record.texts)
    if not (returned or german or record.text("BkTxCd/Domn/Fmly/SubFmlyCd") in _RETURN_CODES):
        return ""
    own = record.text("RtrInf/Rsn/Prtry")
    words = " ".join([own, *record.texts.get("RtrInf/AddtlInf", []), text])
    return reason_of(words, number=(german and german[1]) or own)


def _details(record: Record) -> _Details:
    def party(role: str) -> tuple[str, str]:
        name = record.text(f"RltdPties/{role}/Nm") or record.text(f"RltdPties/{role}/Pty/Nm")
        return composed(name), record.text(f"RltdPties/{role}Acct/Id/IBAN")

    texts = record.texts.get("RmtInf/Ustrd", []) + record.texts.get("RmtInf/Strd/CdtrRefInf/Ref", [])
    return _Details(
        sign=_sign(record),
        amounts=(record.text("Amt"), record.text("AmtDtls/TxAmt/Amt")),
        original=record.text("AmtDtls/InstdAmt/Amt"),
        charges=tuple(
            record.texts.get("Chrgs/TtlChrgsAndTaxAmt")
            or record.texts.get("Chrgs/Rcrd/Amt")
            or record.texts.get("Chrgs/Amt", [])
        ),
        debtor=party("Dbtr"),
        creditor=party("Cdtr"),
        text=composed(" ".join(texts)),
        end_to_end_id=record.text("Refs/EndToEndId").replace("NOTPROVIDED", ""),
        mandate_reference=record.text("Refs/MndtId"),
        batch=record.text("Refs/PmtInfId"),
        reason=_reason(record, " ".join(texts)),
    )


def _payment(details: _Details, cents: int, batch: str) -> Payment:
    # On a return the parties keep the roles that they had in the original.
    name, iban = details.debtor if (cents > 0) != bool(details.reason) else details.creditor
    return Payment(
        cents=cents,
        name=name,
        iban=iban,
        text=details.text,
        end_to_end_id=details.end_to_end_id,
        mandate_reference=details.mandate_reference,
        batch=batch or details.batch,
        return_reason=details.reason,
        original_cents=_cents(details.original) if details.reason else 0,
    )

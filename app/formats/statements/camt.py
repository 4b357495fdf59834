"""camt.052, .053 and .054, in versions 02 to 08."""

import io
from datetime import date

from lxml import etree

from app.formats.statements.model import BookedEntry, Payment, Statement, cents_of, require_euros
from app.i18n import _
from app.rules.typed import Unreadable

_REPORTS = ("Stmt", "Rpt", "Ntfctn")


def read(content: bytes, statement: Statement) -> None:
    tags = [f"{{*}}{name}" for name in ("Ntry", *_REPORTS)]
    parsing = etree.iterparse(
        io.BytesIO(content), tag=tags, resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True
    )
    entries: list[BookedEntry] = []
    reports = 0
    try:
        for _event, element in parsing:
            if element.getroottree().docinfo.doctype:
                raise Unreadable(_("XML mit DOCTYPE oder Entitäten lesen wir nicht."))
            if etree.QName(element).localname in _REPORTS:
                _finish_report(element, entries, statement)
                entries, reports = [], reports + 1
            elif (_text(element, "Sts/Cd") or _text(element, "Sts")) in ("BOOK", ""):
                entries.append(_entry(element))
            else:
                statement.pending += 1
            element.clear()
    except etree.XMLSyntaxError as error:
        raise Unreadable(
            _("Die XML-Datei ist in Zeile {line} beschädigt oder unvollständig.", line=error.lineno)
        ) from None
    if not reports or entries:
        raise Unreadable(_("Diese XML-Datei ist kein Kontoauszug (camt.052, .053 oder .054)."))


def _path(path: str) -> str:
    return "/".join(f"{{*}}{name}" if name else "" for name in path.split("/"))


def _text(element: etree._Element, path: str) -> str:
    return (element.findtext(_path(path)) or "").strip()


def _cents(element: etree._Element, path: str) -> int | None:
    amount = element.find(_path(path))
    if amount is None:
        return None
    return abs(cents_of((amount.text or "").strip()))


def _sign(element: etree._Element, default: int = 0) -> int:
    sign = {"CRDT": 1, "DBIT": -1}.get(_text(element, "CdtDbtInd"), default)
    if not sign:
        raise _incomplete(element)
    return sign


def _incomplete(element: etree._Element) -> Unreadable:
    return Unreadable(
        _("Dem Umsatz in Zeile {line} fehlen Betrag, Vorzeichen oder Buchungstag.", line=element.sourceline)
    )


def _finish_report(report: etree._Element, entries: list[BookedEntry], statement: Statement) -> None:
    statement.accounts.add(_text(report, "Acct/Id/IBAN") or _text(report, "Acct/Id/Othr/Id"))
    balances = {
        _text(each, "Tp/CdOrPrtry/Cd"): _sign(each, 1) * (_cents(each, "Amt") or 0)
        for each in report.findall(_path("Bal"))
    }
    opening = balances.get("OPBD", balances.get("PRCD"))
    if opening is not None and "CLBD" in balances:
        statement.check_balances(opening, balances["CLBD"], entries)
    statement.entries += entries


def _entry(entry: etree._Element) -> BookedEntry:
    # Only the booked amount must be in euros; details may name what was sent in another currency.
    for booked in entry.findall(_path("Amt")):
        require_euros(booked.get("Ccy", ""))
    amount, sign = _cents(entry, "Amt"), _sign(entry)
    days = (_text(entry, path) for path in ("BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm"))
    try:
        day = date.fromisoformat(next(filter(None, days), "")[:10])
    except ValueError:
        raise _incomplete(entry) from None
    if amount is None:
        raise _incomplete(entry)
    details, batch = entry.findall(_path("NtryDtls/TxDtls")), _text(entry, "NtryDtls/Btch/PmtInfId")
    shares = (
        [_sign(each, sign) * (_cents(each, "Amt") or _cents(each, "AmtDtls/TxAmt/Amt") or 0) for each in details]
        if len(details) > 1
        else [sign * amount]
    )
    if details and sum(shares) == sign * amount:
        payments = tuple(_payment(each, cents, batch) for each, cents in zip(details, shares, strict=True))
    else:
        payments = (Payment(sign * amount, text=_text(entry, "AddtlNtryInf"), batch=batch),)
    return BookedEntry(day, payments, _text(entry, "AcctSvcrRef").replace("NONREF", ""))


def _payment(details: etree._Element, cents: int, batch: str) -> Payment:
    reason = _text(details, "RtrInf/Rsn/Cd")
    # On a return the parties keep the roles that they had in the original.
    role = "Dbtr" if (cents > 0) != bool(reason) else "Cdtr"
    texts = (
        each.text or ""
        for path in ("RmtInf/Ustrd", "RmtInf/Strd/CdtrRefInf/Ref")
        for each in details.findall(_path(path))
    )
    return Payment(
        cents=cents,
        name=_text(details, f"RltdPties/{role}/Nm") or _text(details, f"RltdPties/{role}/Pty/Nm"),
        iban=_text(details, f"RltdPties/{role}Acct/Id/IBAN"),
        text=" ".join(texts),
        end_to_end_id=_text(details, "Refs/EndToEndId").replace("NOTPROVIDED", ""),
        mandate_reference=_text(details, "Refs/MndtId"),
        batch=batch or _text(details, "Refs/PmtInfId"),
        return_reason=reason,
        original_cents=(_cents(details, "AmtDtls/InstdAmt/Amt") or 0) if reason else 0,
    )

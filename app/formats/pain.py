"""SEPA files for the bank: debits as pain.008.001.08, transfers as pain.001.001.09."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from io import BytesIO
from itertools import groupby

from anyascii import anyascii
from babel import Locale
from lxml import etree

from app.i18n import _
from app.rules import identifiers
from app.rules.money import euros
from app.rules.typed import Unreadable

MOST_CENTS = 99_999_999_999
OUTSIDE_EEA = identifiers.OUTSIDE_EEA
# "Same mandate, new debtor account", whether at the same bank or another
_NEW_ACCOUNT = {"AmdmntInd": "true", "AmdmntInfDtls/OrgnlDbtrAcct/Id/Othr/Id": "SMNDA"}
_ITEMS, _ITEM_INDENT = "items", b"\n      "
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "&": "+"})


@dataclass(frozen=True)
class Party:
    """`address` is street, house number, postcode, town, and the country's name, which is empty for Germany."""

    name: str
    iban: str
    bic: str = ""
    address: tuple[str, str, str, str, str] | None = None


@dataclass(frozen=True)
class Transaction:
    batch: str
    day: date
    end_to_end_id: str
    cents: int
    party: Party
    text: str
    mandate_reference: str = ""
    mandate_date: date | None = None
    # The mandate has moved to this account since its last debit.
    new_account: bool = False


def sepa_text(text: str, most: int) -> str:
    """In the scheme's Latin characters, cut to length."""
    return " ".join(re.sub(r"[^A-Za-z0-9/?:().,'+ -]", " ", anyascii(text.translate(_UMLAUTS))).split())[:most].strip()


def is_reference(text: str) -> bool:
    return text == sepa_text(text, 35) and "//" not in text and text == text.strip("/")


def fault(transaction: Transaction) -> str | None:
    """Why a bank would refuse it. What can be mended, such as an accent or a long name, is no fault."""
    party, reference = transaction.party, transaction.mandate_reference
    try:
        identifiers.bank_account(party.iban)
    except Unreadable as error:
        return str(error)
    if not 0 < transaction.cents <= MOST_CENTS:
        return _("Der Betrag ist null oder zu hoch.")
    if not re.search("[A-Za-z0-9]", sepa_text(party.name, 70)):
        return _("Der Name lässt sich nicht in SEPA-Zeichen schreiben.")
    if not is_reference(reference):
        return _("Die Mandatsreferenz ist zu lang oder hat unzulässige Zeichen.")
    if reference and lacking(party):
        return _("Für ein Konto außerhalb des EWR fehlen BIC oder Anschrift mit Land.")
    return None


def lacking(debtor: Party) -> dict[str, str]:
    """What a debit from outside the EEA needs and does not have: "bic" and "country", each with what to do."""
    lacks = {}
    if debtor.iban[:2] in OUTSIDE_EEA:
        if not debtor.bic:
            lacks["bic"] = _("Für ein Konto außerhalb des EWR brauchen wir den BIC.")
        if not _address(debtor):
            lacks["country"] = _("Für ein Konto außerhalb des EWR brauchen wir Ort und Land, etwa Schweiz oder CH.")
    return lacks


def debit_file(
    reference: str, created: datetime, own: Party, creditor_id: str, transactions: Sequence[Transaction]
) -> bytes:
    root, body = _document("pain.008.001.08", "CstmrDrctDbtInitn", reference, created, own, transactions)
    batches = _batches(transactions)
    for batch in batches:
        info = _batch(body, "DD", batch)
        _add(info, "PmtTpInf", {"SvcLvl/Cd": "SEPA", "LclInstrm/Cd": "CORE", "SeqTp": "RCUR"})
        _put(
            info, {"ReqdColltnDt": str(batch[0].day), "Cdtr/Nm": sepa_text(own.name, 70), "CdtrAcct/Id/IBAN": own.iban}
        )
        _put(info, {**_agent("CdtrAgt", own), "ChrgBr": "SLEV"})
        _add(info, "CdtrSchmeId/Id/PrvtId/Othr", {"Id": creditor_id, "SchmeNm/Prtry": "SEPA"})
        info.append(etree.Comment(_ITEMS))
    return _serialised(root, batches, _debit)


def _debit(transaction: Transaction) -> etree._Element:
    item = etree.Element("DrctDbtTxInf")
    _put(item, {"PmtId/EndToEndId": transaction.end_to_end_id})
    _amount(item, "InstdAmt", transaction.cents)
    mandate = {"MndtId": transaction.mandate_reference, "DtOfSgntr": str(transaction.mandate_date)}
    _add(item, "DrctDbtTx/MndtRltdInf", mandate | (_NEW_ACCOUNT if transaction.new_account else {}))
    _put(item, _agent("DbtrAgt", transaction.party))
    _party(item, "Dbtr", transaction)
    return item


def transfer_file(reference: str, created: datetime, own: Party, transactions: Sequence[Transaction]) -> bytes:
    root, body = _document("pain.001.001.09", "CstmrCdtTrfInitn", reference, created, own, transactions)
    batches = _batches(transactions)
    for batch in batches:
        info = _batch(body, "TRF", batch)
        _put(
            info,
            {"PmtTpInf/SvcLvl/Cd": "SEPA", "ReqdExctnDt/Dt": str(batch[0].day), "Dbtr/Nm": sepa_text(own.name, 70)},
        )
        _put(info, {"DbtrAcct/Id/IBAN": own.iban, **_agent("DbtrAgt", own), "ChrgBr": "SLEV"})
        info.append(etree.Comment(_ITEMS))
    return _serialised(root, batches, _transfer)


def _transfer(transaction: Transaction) -> etree._Element:
    item = etree.Element("CdtTrfTxInf")
    _put(item, {"PmtId/EndToEndId": transaction.end_to_end_id})
    _amount(item, "Amt/InstdAmt", transaction.cents)
    _put(item, _agent("CdtrAgt", transaction.party) if transaction.party.bic else {})
    _party(item, "Cdtr", transaction)
    return item


@cache
def _countries() -> dict[str, str]:
    names = {
        name.casefold(): code
        for language in ("de", "en")
        for code, name in Locale(language).territories.items()
        if code.isalpha()
    }
    return names | {code.casefold(): code for code in names.values()} | {"": "DE"}


def country_code(name: str) -> str | None:
    return _countries().get(name.casefold())


def _address(party: Party) -> dict[str, str]:
    street, number, postcode, town, country = party.address or ("",) * 5
    code = country_code(country)
    if not (code and sepa_text(town, 35)):
        return {}
    parts = {
        "StrtNm": sepa_text(street, 70),
        "BldgNb": sepa_text(number, 16),
        "PstCd": sepa_text(postcode, 16),
        "TwnNm": sepa_text(town, 35),
        "Ctry": code,
    }
    return {name: value for name, value in parts.items() if value}


def _party(item: etree._Element, role: str, transaction: Transaction) -> None:
    party = transaction.party
    element = _add(item, role, {"Nm": sepa_text(party.name, 70)})
    if party.iban[:2] in OUTSIDE_EEA and (address := _address(party)):
        _add(element, "PstlAdr", address)
    _put(item, {f"{role}Acct/Id/IBAN": party.iban, "RmtInf/Ustrd": sepa_text(transaction.text, 140)})


def _agent(role: str, party: Party) -> dict[str, str]:
    return {f"{role}/FinInstnId/BICFI": party.bic} if party.bic else {f"{role}/FinInstnId/Othr/Id": "NOTPROVIDED"}


def _document(
    schema: str, kind: str, reference: str, created: datetime, own: Party, transactions: Sequence[Transaction]
) -> tuple[etree._Element, etree._Element]:
    root = etree.Element("Document", xmlns=f"urn:iso:std:iso:20022:tech:xsd:{schema}")
    body = _add(root, kind, {})
    header = {"MsgId": reference, "CreDtTm": created.isoformat(timespec="seconds"), **_sums(transactions)}
    _add(body, "GrpHdr", {**header, "InitgPty/Nm": sepa_text(own.name, 70)})
    return root, body


def _batches(transactions: Sequence[Transaction]) -> list[list[Transaction]]:
    return [
        list(batch)
        for _name, batch in groupby(sorted(transactions, key=lambda each: each.batch), lambda each: each.batch)
    ]


def _batch(body: etree._Element, method: str, batch: list[Transaction]) -> etree._Element:
    return _add(body, "PmtInf", {"PmtInfId": batch[0].batch, "PmtMtd": method, "BtchBookg": "true", **_sums(batch)})


def _sums(transactions: Sequence[Transaction]) -> dict[str, str]:
    return {"NbOfTxs": str(len(transactions)), "CtrlSum": str(euros(sum(each.cents for each in transactions)))}


def _amount(parent: etree._Element, path: str, cents: int) -> None:
    element = _add(parent, path, {})
    element.text = str(euros(cents))
    element.set("Ccy", "EUR")


def _add(parent: etree._Element, path: str, children: dict[str, str]) -> etree._Element:
    for name in path.split("/"):
        parent = etree.SubElement(parent, name)
    _put(parent, children)
    return parent


def _put(parent: etree._Element, children: dict[str, str]) -> None:
    for path, text in children.items():
        _add(parent, path, {}).text = text


def _serialised(
    root: etree._Element, batches: list[list[Transaction]], element_of: Callable[[Transaction], etree._Element]
) -> bytes:
    """Items are built one by one, in the place of their batch's mark: a whole tree would fill the memory."""
    frame = etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
    head, *tails = frame.split(_ITEM_INDENT + f"<!--{_ITEMS}-->".encode())
    file = BytesIO()
    file.write(head)
    for batch, tail in zip(batches, tails, strict=True):
        for item in map(element_of, batch):
            etree.indent(item, level=3)
            file.write(_ITEM_INDENT + etree.tostring(item, encoding="UTF-8"))
        file.write(tail)
    return file.getvalue()

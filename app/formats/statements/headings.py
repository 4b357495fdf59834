"""What the headings and fixed words of the banks' CSV exports mean. Another bank is another entry here."""

import re
from functools import lru_cache

from app.rules.identifiers import compact

# Where a file has several headings of one field, the first here that is filled counts.
HEADINGS = {
    "day": "Buchungstag; Buchungsdatum; Buchung; Booking date",
    "value_day": "Valuta; Valutadatum; Wert; Wertstellung; Wertstellungsdatum; Wertstellungstag; Value date",
    "amount": "Betrag; Betrag in EUR; Betrag EUR; Umsatz; Umsatz in EUR; Amount",
    "debit": "Soll; Debit; Belastung; Ausgang",
    "credit": "Haben; Credit; Gutschrift; Eingang",
    "side": "Soll/Haben; S/H; Soll/Haben-Kennzeichen; Haben/Soll; Debit/Credit; Credit/Debit",
    "currency": "Währung; Whg; WKZ; Currency",
    "status": "Status",
    "is_pending": "Vormerkung; Vorgemerkt; Pending",
    "info": "Info",
    "account": "IBAN Auftragskonto; IBAN Auftraggeberkonto; IBAN Kontoinhaber; Account IBAN; Auftragskonto;"
    "Auftraggeberkonto",
    "kind": "Umsatzart; Vorgang; Buchungsart; Transaction type",
    # The kind of booking, unless another column has that or none has the text
    "booking_text": "Buchungstext; Booking text",
    "text": "Verwendungszweck; Vorgang/Verwendungszweck; Buchungsdetails; Payment details; Transfer purpose",
    "name": "Begünstigter/Zahlungspflichtiger; Name Zahlungsbeteiligter; Begünstigter/Auftraggeber;"
    "Auftraggeber/Begünstigter; Auftraggeber/Empfänger; Empfänger/Zahlungspflichtiger; Beneficiary/Originator;"
    "Empfänger/Auftraggeber; Zahlungsempfänger/Zahlungspflichtiger; Empfänger 1; Empfänger 2; Name",
    "payer": "Zahlungspflichtige*r; Auftraggeber; Sender",
    "payee": "Zahlungsempfänger*in; Zahlungsempfänger; Empfänger; Recipient",
    "iban": "IBAN Zahlungsbeteiligter; Zahlungsempfänger IBAN; Kontonummer/IBAN; IBAN/Kontonummer;"
    "IBAN/Account number; IBAN; Kontonummer; Konto-Nr.; Zahlungsempfänger Kto",
    "end_to_end_id": "Kundenreferenz; Customer reference",
    "mandate": "Mandatsreferenz; Mandate reference",
    "batch": "Sammlerreferenz",
    "original": "Lastschrift Ursprungsbetrag; Original amount",
    "charges": "Fremde Gebühren; Auslagenersatz Rücklastschrift; Compensation amount",
    "needless": "BIC; BLZ; Zahlungsempfänger BIC; Zahlungsempfänger BLZ; BIC Auftragskonto; Bezeichnung Auftragskonto;"
    "Bankname Auftragskonto; Bankleitzahl Auftraggeberkonto; Auftraggeber/Zahlungsempfänger; Gläubiger-ID; Creditor ID;"
    "Saldo; Saldo nach Buchung; Kategorie; Category; Steuerrelevant; Gekennzeichneter Umsatz; Textschlüssel;"
    "Primanota; Anzahl der Aufträge; Anzahl der Schecks; Number of transactions; Number of cheques; Umsatztag",
}
# These may go on in further columns.
JOINED = ("text", "name")

_OUT = ("S", "SOLL", "D", "DR", "DBIT", "DEBIT", "AUSGANG", "AUSGABE", "ABGANG", "BELASTUNG", "-")
_IN = ("H", "HABEN", "C", "CR", "CRDT", "CREDIT", "EINGANG", "EINNAHME", "ZUGANG", "GUTSCHRIFT", "+")
SIDES = dict.fromkeys(_OUT, -1) | dict.fromkeys(_IN, 1)

# The patterns are for what `key` gives.
PENDING = re.compile(".*VORGEMERKT.*|.*NICHTGEBUCHT|OFFEN|PENDING")
YES, NO = ("JA", "J", "YES", "X", "1", "WAHR", "TRUE"), ("NEIN", "N", "NO", "", "0", "FALSCH", "FALSE")
BOOKED = re.compile("(UMSATZ)?GEBUCHT|BOOKED|")
PENDING_TITLE = re.compile("(VORGEMERKTE|(NOCH)?NICHTGEBUCHTE)UMSAETZE|UMSAETZEINDENNAECHSTEN[0-9]+TAGEN")
BALANCE_LABEL = re.compile(
    "((ALTER|NEUER|LETZTER|AKTUELLER)?(KONTOSTAND|(ANFANGS|END|TAGES|BUCHUNGS|KONTO)?SALDO)|(OLD|ACCOUNT)BALANCE)"
    "((VOM|AM|PER)[0-9]*)?(INEUR)?"
)
SUM_LABEL = re.compile(f"{BALANCE_LABEL.pattern}|(GESAMT|ZWISCHEN)?SUMME.*|GESAMT|TOTAL")
OPENING, CLOSING = ("ANFANGSSALDO", "ALTERKONTOSTAND"), ("ENDSALDO", "NEUERKONTOSTAND")
ACCOUNT_LABELS = ("KONTO", "KONTONUMMER")

# What banks write before a value inside the text
LABELS = {
    "name": "Auftraggeber|Empfänger|Zahlungspflichtiger",
    "iban": "Kto/IBAN|IBAN",
    "end_to_end_id": r"End-to-End-Ref\.?|End-to-End Reference",
    "mandate": r"Mandatsref\.?|Mandatsreferenz|Mandat|Mandate Reference",
    "other": "Buchungstext|BLZ/BIC|BIC|Gläubiger-ID|Kundenreferenz|Customer Reference",
}

_SPELLED_OUT = str.maketrans({"Ä": "AE", "Ö": "OE", "Ü": "UE"})


@lru_cache(1000)
def key(words: str) -> str:
    """Without case, punctuation and a remark in brackets."""
    return compact(words[:100].partition("(")[0]).translate(_SPELLED_OUT)


_MEANINGS = {
    key(heading): (field, rank)
    for field, headings in HEADINGS.items()
    for rank, heading in enumerate(headings.split(";"))
}


def meaning(heading: str) -> tuple[str, int]:
    """The field, or "unknown", and the heading's place among that field's."""
    name = key(heading)
    return _MEANINGS.get(name) or _MEANINGS.get(re.sub("(?<=ZWECK)(ZEILE)?[0-9]+$", "", name), ("unknown", 0))


def is_header(cells: list[str]) -> bool:
    fields = {meaning(cell)[0] for cell in cells}
    return "day" in fields and ("amount" in fields or {"debit", "credit"} <= fields)

"""The rows of a contract import, and what can be checked without the database."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache, partial
from typing import Any

from app.billing.connection import modules
from app.contracts import areas, invoicing
from app.customers.parties import Address, Party
from app.exchange.contract_columns import COLUMNS as COLUMNS
from app.exchange.report import Readers, Report
from app.formats import csv_out, damage, pain
from app.formats.cells import Cells, code
from app.i18n import N_, _, translate
from app.payments.mandates import MandateDetails
from app.platform.errors import Refused
from app.rules import identifiers, typed
from app.rules.identifiers import compact, number_key
from app.rules.money import euros
from app.rules.periods import DAY
from app.rules.typed import Unreadable
from app.supplier.grid_areas import plain_id
from app.supplier.schema import Supplier

_DAYS = [name for name, column in COLUMNS.items() if column.kind == "day"]
AMOUNTS = ("instalment", "balance", "paid_instalments", "bonus")
# Where the first has a value, the others need one too.
_NEEDS = {
    "iban": ("mandate_reference", "mandate_date"),
    "mandate_reference": ("iban",),
    "reading": ("read_date",),
    "reading_nt": ("reading",),
    "paid_instalments": ("billed_until",),
    "module": ("module_from",),
    "billing_street": ("billing_postcode", "billing_city"),
}
_NOT_AHEAD = ("concluded", "read_date", "mandate_date", "mandate_used", "billed_until")
_LONGEST = {
    "meter_operator": 100,
    "first_name": 60,
    "last_name": 60,
    "company": 100,
    "street": 70,
    "city": 60,
    "house_number": 16,
}
_STREET_AND_NUMBER = re.compile(
    r"(.*?[^\W\d_]{2}(?:\.|(?=[ ,])))[ ,]*(?:Nr\. ?)?([0-9]{1,4} ?[A-Za-z]?(?: ?[-/–] ?[0-9]{1,4} ?[A-Za-z]?)?)"
)
_NUMBERED_STREET = re.compile(r"(?i)(straße|strasse|str\.|weg|platz|(bundes|land|kreis|staats)stra(ß|ss)e)")
_METER_KINDS = {
    compact(word): kind
    for kind, words in {
        "conventional": ("kME", "konventionell", "Konventioneller Zähler", "Ferraris"),
        "modern": ("mME", "Moderne Messeinrichtung"),
        "smart": ("iMSys", "iMS", "intelligent", "Intelligentes Messsystem", "Smart meter"),
    }.items()
    for word in (kind, *words)
}
_ZERO_FILLED = ("account", "customer_number", "mandate_reference")


@dataclass(frozen=True)
class ContractRow:
    """`values` has the columns that the file has; an empty cell is None."""

    number: int
    values: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)

    @property
    def party(self) -> Party:
        names = {name: self[name] or "" for name in ("first_name", "last_name", "company")}
        return Party(kind="company" if self["company"] else "person", **names)

    def address(self, prefix: str = "") -> Address:
        parts = ("street", "house_number", "postcode", "city", "country")
        return Address(**{name: self[prefix + name] or "" for name in parts})

    @property
    def post_to(self) -> Address:
        return self.address("billing_" if self["billing_street"] else "")

    @property
    def mandate(self) -> MandateDetails:
        account = identifiers.bank_account(self["iban"])
        account = replace(account, bic=account.bic or self["bic"] or "")
        return MandateDetails(self["holder"] or self.party.name, self.post_to, account)

    def by_register(self, name: str) -> tuple[int, ...]:
        return tuple(value for value in (self[name], self[f"{name}_nt"]) if value is not None)

    def shown(self) -> dict[str, Any]:
        return {
            name: str(euros(value)) if name in AMOUNTS and value is not None else value
            for name, value in self.values.items()
        }


def revived(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A row's values from their JSON."""
    known = {name: value for name, value in stored.items() if name in COLUMNS}
    return known | {name: date.fromisoformat(known[name]) for name in _DAYS if known.get(name)}


def template() -> bytes:
    return csv_out.content([column.headings[0] for column in COLUMNS.values()], [])


def read(
    source: Iterable[tuple[int, dict[str, str]]],
    report: Report,
    *,
    supplier: Supplier | None,
    today: date,
    decimal_mark: str = "",
) -> Iterator[ContractRow]:
    """The rows that are right; the others are in the report. Without `supplier`, tariffs are not checked."""
    readers, first_rows = _readers(Cells(source, COLUMNS, decimal_mark), supplier), dict[str, int]()
    zeros = {name: damage.LeadingZeros() for name in _ZERO_FILLED}
    for number, cells in source:
        values = report.read_cells(number, cells, COLUMNS, readers)
        if values is None:
            continue
        _split_streets(values)
        _mend_zeros(number, cells, values, report)
        for name, column in zeros.items():
            column.see(number, values.get(name))
        row, errors_before = ContractRow(number, values), report.error_count
        if (first := first_rows.setdefault(number_key(row["account"]), number)) != number:
            report.fail(
                number, "account", _("Dieses Vertragskonto steht schon in Zeile {line}.", line=report.place(first))
            )
        try:
            values["tariff"] = _tariff_of_area(row, supplier) if supplier else row["tariff"]
        except Refused as refusal:
            name = refusal.field if refusal.field in cells else "street"
            report.fail(number, name, refusal.message, cells.get(name, ""))
            continue
        for name, message in _mistakes(row, supplier, today):
            report.fail(
                number, name if name in cells else COLUMNS[name].headings[0], translate(message), cells.get(name, "")
            )
        if report.error_count == errors_before:
            report.understood(row.shown)
            yield row
    for name, column in zeros.items():
        for number in column.lost():
            report.warn(number, name, _("Kürzer als die anderen Nummern der Spalte. Fehlen führende Nullen?"))
    if not report.row_count and not report.error_count:
        raise Unreadable(_("Unter der Kopfzeile steht keine Zeile."))


def _split_streets(values: dict[str, Any]) -> None:
    """Where the file has no column for house numbers. What does not plainly end in one stays whole."""
    for prefix in ("", "billing_"):
        if f"{prefix}street" in values and f"{prefix}house_number" not in values:
            match = _STREET_AND_NUMBER.fullmatch(values[f"{prefix}street"] or "")
            # Berlin has a „Straße 17“.
            if match and not _NUMBERED_STREET.fullmatch(match[1]):
                values[f"{prefix}street"], values[f"{prefix}house_number"] = match.groups()
            else:
                values[f"{prefix}house_number"] = None


def _mend_zeros(number: int, cells: Mapping[str, str], values: dict[str, Any], report: Report) -> None:
    """A German postcode has five digits, so its lost zero is certain. A telephone number's is not."""
    is_german = compact(values.get("billing_country") or "") in ("", "D", "DE", "DEUTSCHLAND", "GERMANY")
    for name in ("postcode", "billing_postcode") if is_german else ("postcode",):
        if re.fullmatch(r"[0-9]{4}", digits := damage.without_decimals(cells.get(name, ""))):
            values[name] = digits.zfill(5)
            report.warn(number, name, _("Die führende Null fehlte und wurde ergänzt."), digits)
    if re.fullmatch(r"[1-9][0-9]{8,}", values.get("phone") or ""):
        report.warn(number, "phone", _("Hier fehlt wohl die führende Null oder das Plus."), values["phone"])


def _readers(cells: Cells, supplier: Supplier | None) -> Readers:
    def kwh(name: str, text: str) -> int:
        return int(cells.kwh(text, name, whole=name.startswith("yearly")))

    readers: dict[str, Callable[[str], Any]] = {
        **dict.fromkeys(_DAYS, lru_cache(maxsize=10_000)(cells.day)),
        **{name: partial(kwh, name) for name, column in COLUMNS.items() if column.kind == "number"},
    }
    return readers | {
        **invoicing.READERS,
        "house_number": damage.house_number,
        "billing_house_number": damage.house_number,
        "billing_postcode": damage.without_decimals,
        "account": code,
        "customer_number": code,
        "meter": lambda text: identifiers.meter_number(code(text)),
        "market_location": lambda text: identifiers.market_location_id(code(text)),
        "postcode": _postcode,
        "email": typed.email,
        "iban": lambda text: identifiers.bank_account(text).iban,
        "bic": _bic,
        "instalment": partial(cells.cents, column="instalment"),
        "paid_instalments": partial(cells.cents, column="paid_instalments"),
        "bonus": partial(cells.cents, column="bonus"),
        "balance": partial(cells.signed_cents, column="balance"),
        "due_day": _due_day,
        "meter_kind": _meter_kind,
        "module": _module,
        "tariff": _tariff_reader(supplier.tariffs) if supplier else str,
    }


def _postcode(text: str) -> str:
    """A spreadsheet makes a number of it: 1067, 37.431 or 37431.0."""
    digits = re.sub(r"[.,]0$|\.(?=[0-9]{3}$)", "", text)
    return typed.postcode(digits.zfill(5) if len(digits) == 4 else digits)


def _bic(text: str) -> str | None:
    """Only an account outside the EEA needs one, so a placeholder such as NOTPROVIDED is no mistake."""
    try:
        return identifiers.bic(text)
    except Unreadable:
        return None


def _due_day(text: str) -> int:
    if text.rstrip(".").lstrip("0") not in map(str, range(1, 29)):
        raise Unreadable(_("Möglich ist ein Tag von 1 bis 28."))
    return int(text.rstrip("."))


def _meter_kind(text: str) -> str:
    if compact(text) not in _METER_KINDS:
        raise Unreadable(_("Möglich sind kME, mME und iMSys."))
    return _METER_KINDS[compact(text)]


def _module(text: str) -> int | None:
    """Module 3 comes only with module 1, so some write both."""
    match = re.fullmatch(
        r"(?:modul(?:e)? ?)?(?:1 ?[+&] ?(?=3))?([0-3])|keine?s?|none", damage.without_decimals(text).lower()
    )
    if match is None:
        raise Unreadable(_("Möglich sind die Module 1, 2 und 3."))
    return int(match[1] or 0) or None


def _tariff_of_area(row: ContractRow, supplier: Supplier) -> str:
    """An id that names its area also serves for an address that the supplier file cannot place."""
    named: str = row["tariff"]
    if not (supplier.grid_areas or supplier.directories):
        return named
    address, names_area = row.address(), named != plain_id(named)
    placed = isinstance(supplier.locate(address.postcode, address.street, address.house_number), str)
    if names_area and not (placed and address.postcode in supplier.area.places):
        return named
    own = areas.tariff_at(supplier, named, address)
    if names_area and own != named:
        raise Refused(_("Zu dieser Anschrift gehört der Tarif {tariff}.", tariff=own), "tariff")
    return own


def _tariff_reader(tariffs: Mapping[str, Any]) -> Any:
    known = {compact(name): plain_id(key) for key, tariff in tariffs.items() for name in (tariff.name, plain_id(key))}
    known = {compact(key): key for key in tariffs} | known

    def tariff_id(text: str) -> str:
        if compact(text) not in known:
            raise Unreadable(_("Diesen Tarif gibt es nicht. Möglich sind: {known}.", known=", ".join(tariffs)))
        return known[compact(text)]

    return tariff_id


def _mistakes(row: ContractRow, supplier: Supplier | None, today: date) -> Iterator[tuple[str, str]]:
    missing = {other for name, others in _NEEDS.items() if row[name] is not None for other in others}
    if not row["company"]:
        missing.add("last_name")
    if supplier and supplier.tariffs[row["tariff"]].register_count == 2:
        missing |= {"reading_nt"} if row["reading"] is not None else set()
    elif supplier:
        yield from (
            (name, N_("Dieser Tarif hat nur ein Zählwerk.")) for name in ("reading_nt", "yearly_kwh_nt") if row[name]
        )
    yield from ((name, N_("Bitte ausfüllen.")) for name in sorted(missing) if row[name] is None)
    yield from (
        (name, N_("Dieser Tag liegt in der Zukunft.")) for name in _NOT_AHEAD if row[name] and row[name] > today
    )
    yield from (
        (name, N_("Dieser Text ist zu lang.")) for name, most in _LONGEST.items() if len(row[name] or "") > most
    )
    for name in ("end_date", "billed_until"):
        if row[name] and row[name] < row["supply_from"] - DAY:
            yield name, N_("Dieser Tag liegt vor dem Lieferbeginn.")
    if row["bonus"] and row["end_date"] and row["end_date"] <= (row["billed_until"] or today - DAY):
        yield "bonus", N_("Für diesen Vertrag folgt keine Rechnung mehr. Bitte nehmen Sie den Bonus in den Saldo auf.")
    if row["mandate_reference"] and not pain.is_reference(row["mandate_reference"]):
        yield "mandate_reference", N_("Die Mandatsreferenz ist zu lang oder hat unzulässige Zeichen.")
    if row["iban"] and row["iban"][:2] in identifiers.OUTSIDE_EEA:
        for lack, message in pain.lacking(row.mandate.debtor).items():
            yield "bic" if lack == "bic" else "billing_country", message
    if row["module"] == 3 and row["meter_kind"] in ("conventional", "modern"):
        yield "module", N_("Modul 3 gibt es nur mit einem intelligenten Messsystem.")
    if supplier and row["module"] and row["module_from"] and not supplier.bills_elsewhere:
        first = max(row["module_from"], row["supply_from"], (row["billed_until"] or today - DAY) + DAY)
        tariff = supplier.tariffs[row["tariff"]]
        if why := modules.obstacle(supplier, tariff, row["module"], first, smart=True):
            yield "module", why
    if supplier and row["billed_until"] and not supplier.bills_elsewhere:
        priced_from = min(sheet.valid_from for sheet in supplier.tariffs[row["tariff"]].prices)
        if row["billed_until"] + DAY < priced_from:
            yield "billed_until", N_("Für die Zeit danach fehlen dem Tarif die Preise.")

"""Finding contracts by whatever a caller or a piece of paper names, and telling what it was that matched."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, product
from typing import NamedTuple
from urllib.parse import quote

from sqlalchemy import ColumnElement
from sqlalchemy.orm import Mapped
from sqlmodel import col, select

from app.billing.models import Bill
from app.contracts import search
from app.contracts.models import Contract
from app.contracts.queries import contracts_by_id
from app.exchange.models import ExternalBill
from app.i18n import _
from app.metering.models import Meter
from app.payments.arrangements import PayoutAccount
from app.payments.models import Mandate, MandateRequest
from app.platform import formatting
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.paging import PAGE_SIZE, Page
from app.rules.decoding import composed
from app.rules.identifiers import compact, masked_iban

# What people copy along with a number. A digit must follow, since a name may be such a word too.
_LABEL = re.compile(
    r"(?i)^(?:(?:iban|(?:strom)?z(?:ä|ae)hler|rechnungs?|mandats?|vertrags?|kunden|marktlokations?|malo)"
    r"[- ]?(?:nummer|nr|referenz|konto|id)?|nr)[.:\s]+(?=.*\d)"
)
# Up to the bank's code, an IBAN would find half the town.
_IBAN_START = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{8,30}")
_OWN_BILL = re.compile(r"R?(20[0-9]{2})([0-9]{1,7})")
_SEPARATORS = ("", "-", "/", " ", ".")
_LONGEST_NUMBER = 60


class Match(NamedTuple):
    """`value` is empty for what each result shows anyway. `page` is the contract's page that tells more."""

    label: str
    value: str = ""
    note: str = ""
    page: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.label, self.value, self.note and f"({self.note})")))


@dataclass
class Hit:
    contract: Contract
    matches: list[Match] = field(default_factory=list)

    @property
    def page(self) -> str:
        return next((match.page for match in self.matches), "")


def find(ctx: Context, text: str, page_number: int = 1) -> Page[Hit]:
    """Those whose bill, mandate or bank account `text` names come first, before the first page of the others."""
    text = _LABEL.sub("", composed(text, "NFKC").strip())
    named: dict[int, list[Match]] = defaultdict(list)
    if len(text) <= _LONGEST_NUMBER and re.search("[0-9]", text):
        for contract_id, match in chain(_bills(ctx, text), _mandates(ctx, text), _accounts(ctx, text)):
            named[contract_id].append(match)
    by_words = search.search(ctx, text, page_number)
    worded = [line.id for line in by_words.rows]
    ids = [*(named if page_number == 1 else ()), *(each for each in worded if each not in named)]
    if not ids:
        return Page([], page_number, by_words.has_more)
    contracts, meters = contracts_by_id(ctx, ids), defaultdict(list)
    for meter in ctx.db.exec(select(Meter).where(col(Meter.contract_id).in_(ids)).order_by(col(Meter.id))):
        meters[meter.contract_id].append(meter)
    hits = [Hit(contracts[each], named.get(each) or _words(contracts[each], meters[each], text)) for each in ids]
    return Page(hits, page_number, by_words.has_more)


def _words(contract: Contract, meters: list[Meter], text: str) -> list[Match]:
    address, customer = contract.supply_address, contract.customer
    known = {
        Match(_("Name")): [contract.party.name],
        Match(_("Anschrift")): [f"{address.street} {address.house_number}", address.postcode, address.city],
        Match(_("Vertragskonto")): [contract.number],
        Match(_("Kundennummer"), customer.number): [customer.number],
        Match(_("Marktlokation"), contract.market_location_id): [contract.market_location_id],
        Match(_("E-Mail"), customer.email or ""): [customer.email or ""],
    }
    for meter in meters:
        removed = meter.removed_date and _("ausgebaut am {day}", day=formatting.shown_day(meter.removed_date))
        known[Match(_("Zähler"), meter.number, removed or "")] = [meter.number]
    return search.matching(known, text)


def spellings(text: str) -> set[str]:
    """How a number may be stored, whichever separators and case it is typed with. An index finds each at once."""
    parts = re.findall(r"[^\W\d_]+|\d+", text)
    gaps = len(parts) - 1
    joints = product(_SEPARATORS, repeat=gaps) if 0 <= gaps <= 2 else ([each] * gaps for each in _SEPARATORS)
    joined = {"".join(chain(*zip(parts, (*between, ""), strict=False))) for between in joints}
    joined |= {text, *(each.join(re.findall(r"[^\W_]+", text)) for each in _SEPARATORS)}
    if own := _OWN_BILL.fullmatch(compact(text)):
        joined.add(f"R-{own[1]}-{int(own[2]):06d}")
    if (whole := compact(text)).startswith("M"):
        joined |= {f"M-{whole[1:-last]}-{whole[-last:]}" for last in (1, 2)}
    return {form for each in joined for form in (each, each.upper(), each.lower())}


def _bills(ctx: Context, text: str) -> Iterator[tuple[int, Match]]:
    numbers = spellings(text)
    if ctx.supplier.bills_elsewhere:
        query = select(ExternalBill.contract_id, ExternalBill.number).where(col(ExternalBill.number).in_(numbers))
        for contract_id, number in ctx.db.exec(query):
            yield contract_id, Match(_("Rechnung"), number, page="/rechnungen")
        return
    own = select(Bill.contract_id, Bill.number, Bill.reversed, Bill.reverses_id).where(col(Bill.number).in_(numbers))
    for contract_id, number, is_reversed, reverses_id in ctx.db.exec(own):
        if reverses_id:
            yield contract_id, Match(_("Stornorechnung"), number, page="/rechnungen")
        else:
            note = _("storniert") if is_reversed else ""
            yield contract_id, Match(_("Rechnung"), number, note, f"/rechnungen/{quote(number)}")


def _mandates(ctx: Context, text: str) -> Iterator[tuple[int, Match]]:
    references = spellings(text)
    for mandate in ctx.db.exec(select(Mandate).where(col(Mandate.reference).in_(references)).limit(PAGE_SIZE)):
        yield mandate.contract_id, Match(_("Mandat"), mandate.reference, _ended(mandate), "/zahlung")
    asked = select(MandateRequest).where(col(MandateRequest.reference).in_(references))
    for request in ctx.db.exec(asked.where(MandateRequest.state != "confirmed")):
        yield request.contract_id, Match(_("Mandat"), request.reference, _("nicht bestätigt"), "/zahlung")


def _accounts(ctx: Context, text: str) -> Iterator[tuple[int, Match]]:
    start = compact(text).removeprefix("IBAN")
    if not _IBAN_START.fullmatch(start):
        return

    def begins(iban: Mapped[str]) -> ColumnElement[bool]:
        return iban.between(start, start.ljust(34, "Z"))

    # A landlord's account may pay for more contracts than fill a page.
    most = 8 * PAGE_SIZE
    mandates = ctx.db.exec(select(Mandate).where(begins(col(Mandate.iban))).limit(most))
    newest = {(each.contract_id, each.iban): each for each in sorted(mandates, key=lambda each: each.id)}
    for mandate in sorted(newest.values(), key=lambda each: each.ended_at is not None):
        yield mandate.contract_id, Match(_("IBAN"), masked_iban(mandate.iban), _ended(mandate))
    for account in ctx.db.exec(select(PayoutAccount).where(begins(col(PayoutAccount.iban))).limit(most)):
        yield account.contract_id, Match(_("IBAN"), masked_iban(account.iban), _("für Erstattungen"))


def _ended(mandate: Mandate) -> str:
    return _("beendet am {day}", day=formatting.shown_day(local_date(mandate.ended_at))) if mandate.ended_at else ""

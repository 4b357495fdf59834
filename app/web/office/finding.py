"""Finding contracts by whatever a caller or a piece of paper names, and telling what it was that matched."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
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
from app.contracts.queries import contract_by_id, contracts_by_id
from app.exchange.models import ExternalBill
from app.i18n import _
from app.metering.models import Meter
from app.payments.arrangements import PayoutAccount
from app.payments.models import Mandate, MandateRequest
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.rendering import formatting
from app.platform.storage.paging import PAGE_SIZE, Page
from app.rules.decoding import composed
from app.rules.identifiers import compact, masked_iban
from app.service.models import ServiceRequest

# What people copy along with a number. A digit must follow, since a name may be such a word too.
_LABEL = re.compile(
    r"(?i)^(?:(?:iban|(?:strom)?z(?:ä|ae)hler|rechnungs?|mandats?|vertrags?|kunden|kd\.?|marktlokations?|malo)"
    r"[- ]?(?:nummer|nr|referenz|konto|id)?|nr)[.:\s]+(?=.*\d)"
)
_SALUTATION = re.compile(r"(?i)^(?:(?:frau|herrn?|familie|fam|eheleute|firma|prof|dr)[.\s]+)+(?=\w)")
# Pages and letters show only an IBAN's last four digits, so callers give those, often with their name.
_IBAN_END = re.compile(r"(\D*)(?<!\w)([0-9]{4})")
_ABOUT_IBAN = re.compile(r"(?i)\b(?:iban|konto|endet|endung|endziffern|auf|mit|x{2,}|de(?=\W*[•*]))\b")
_REQUEST = re.compile(r"(?i)(?:(?:anliegen|vorgang)\s+)?a[- ]?([0-9]{1,9})")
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


def find(ctx: Context, text: str, page_number: int = 1, *, most: int | None = None) -> Page[Hit]:
    """Those whose bill, mandate or bank account `text` names come first, before the first page of the others.

    An IBAN's end says less than a word's start, so its contracts come after that page. `most` cuts the page short.
    """
    typed = _SALUTATION.sub("", composed(text, "NFKC").strip())
    text = _LABEL.sub("", typed)
    if request := _request(ctx, text):
        match = Match(_("Vorgang"), request.reference, page=f"/anliegen/{request.reference}")
        hit = Hit(contract_by_id(ctx, request.contract_id), [match])
        return Page([hit] if page_number == 1 else [], page_number, has_more=False)
    named: dict[int, list[Match]] = defaultdict(list)
    if len(text) <= _LONGEST_NUMBER and re.search("[0-9]", text):
        for contract_id, match in chain(_bills(ctx, text), _mandates(ctx, text), _accounts(ctx, text)):
            named[contract_id].append(match)
    by_words = search.search(ctx, text, page_number, size=most or PAGE_SIZE)
    worded = [line.id for line in by_words.rows]
    ids = [*(named if page_number == 1 else ()), *(each for each in worded if each not in named)]
    for contract_id, match in _accounts_ending(ctx, typed) if page_number == 1 else ():
        if contract_id not in ids:
            ids.append(contract_id)
            named[contract_id].append(match)
    if not (ids := ids[:most]):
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


def _request(ctx: Context, text: str) -> ServiceRequest | None:
    named = _REQUEST.fullmatch(text)
    return ctx.db.exec(select(ServiceRequest).filter_by(reference=f"A-{int(named[1]):05d}")).first() if named else None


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
    if _IBAN_START.fullmatch(start):
        yield from _accounts_with(ctx, lambda iban: iban.between(start, start.ljust(34, "Z")))


def _accounts_ending(ctx: Context, text: str) -> list[tuple[int, Match]]:
    """Words before the four digits narrow the result by name and address. No index serves an end, so all are read."""
    said = _IBAN_END.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if not said:
        return []
    accounts = list(_accounts_with(ctx, lambda iban: iban.endswith(said[2])))
    wanted = search.words(_ABOUT_IBAN.sub(" ", said[1]))
    if not (wanted and accounts):
        return accounts
    contracts = contracts_by_id(ctx, [contract_id for contract_id, _match in accounts])

    def fits(contract: Contract) -> bool:
        known = search.index_words(search.phrases(contract.party, contract.supply_address))
        return all(any(word.startswith(start) for word in known) for start in wanted)

    return [(contract_id, match) for contract_id, match in accounts if fits(contracts[contract_id])]


def _accounts_with(ctx: Context, fits: Callable[[Mapped[str]], ColumnElement[bool]]) -> Iterator[tuple[int, Match]]:
    # A landlord's account may pay for more contracts than fill a page.
    most = 8 * PAGE_SIZE
    mandates = ctx.db.exec(select(Mandate).where(fits(col(Mandate.iban))).limit(most))
    newest = {(each.contract_id, each.iban): each for each in sorted(mandates, key=lambda each: each.id)}
    for mandate in sorted(newest.values(), key=lambda each: each.ended_at is not None):
        yield mandate.contract_id, Match(_("IBAN"), masked_iban(mandate.iban), _ended(mandate))
    for account in ctx.db.exec(select(PayoutAccount).where(fits(col(PayoutAccount.iban))).limit(most)):
        yield account.contract_id, Match(_("IBAN"), masked_iban(account.iban), _("für Erstattungen"))


def _ended(mandate: Mandate) -> str:
    return _("beendet am {day}", day=formatting.shown_day(local_date(mandate.ended_at))) if mandate.ended_at else ""

"""Where the supplier file or stored contracts depart from the general prices and terms of basic supply."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, func, select

from app.billing.changes import one_price, reach
from app.contracts import succession
from app.contracts.models import Agreement, Contract
from app.contracts.revisions import Clauses
from app.contracts.terms import ContractTerms, kept_terms, offered_terms, terms_in_file
from app.i18n import N_
from app.platform import checkpoints, tasks
from app.platform.context import NOBODY, Context
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.platform.storage.prepared import prepared
from app.platform.sweeps import InPortions, Part
from app.rules import pricing

FILE_IGNORED = N_("Grundversorgung: Die geänderte Lieferantendatei gilt erst nach einer Ankündigung")
CONTRACTS_DIFFER = N_("Grundversorgung: Verträge haben verschiedene Preise oder Bedingungen. Bitte für alle ankündigen")
TARIFF_CLOSED = N_("Grundversorgung: Verträge laufen in einem Tarif, den neue Kunden nicht bekommen")
TARIFF_BARRED = N_("Grundversorgung: Der neue Tarif ist gesperrt. Bitte den bisherigen wieder öffnen")


@dataclass(frozen=True)
class Difference:
    """`what` names days of prices and keys of the supplier file; `contracts` is the first number and how many more."""

    title: str
    tariff_id: str
    what: str = ""
    contracts: str = ""

    @property
    def detail(self) -> str:
        return " · ".join(filter(None, (self.tariff_id, self.what, self.contracts)))


@prepared
def _by_terms(tariff_id: str, today: date) -> Executable:
    digest = col(Agreement.terms_digest)
    groups = select(digest, func.min(Agreement.start_date), func.min(Contract.number), func.count()).group_by(digest)
    return groups.where(found(reach.running(tariff_id, today).whereclause))


def find(ctx: Context) -> Iterator[Difference]:
    for tariff_id in ctx.supplier.tariffs:
        if closed := succession.replaced_by(ctx, tariff_id):
            yield Difference(TARIFF_BARRED, tariff_id, closed)
    for tariff_id in one_price.general_tariffs(ctx):
        groups = _by_terms(ctx.db, tariff_id, ctx.today).all()
        tariff = ctx.supplier.tariffs.get(tariff_id)
        if groups and not (tariff and tariff.orderable) and _is_replaced(ctx, kept_terms(ctx.db, groups[0][0])):
            yield Difference(TARIFF_CLOSED, tariff_id)
        if tariff is None:
            continue
        general = offered_terms(ctx, tariff_id)
        if what := _only_in_file(terms_in_file(ctx.supplier, tariff_id), general):
            yield Difference(FILE_IGNORED, tariff_id, ", ".join(what))
        for digest, since, number, count in groups:
            terms = kept_terms(ctx.db, digest)
            if terms.tariff.basic_supply and (what := _apart(terms, general, since, ctx.today)):
                yield Difference(CONTRACTS_DIFFER, tariff_id, ", ".join(what), number + f" +{count - 1}" * (count > 1))


def _subject(difference: Difference) -> int:
    return zlib.crc32(f"{difference.title}{difference.tariff_id}{difference.what}".encode()) // 2


def _unreported(ctx: Context) -> list[Difference]:
    return [each for each in find(ctx) if not checkpoints.is_passed(ctx, "difference", _subject(each))]


def _report(ctx: Context, unreported: Sequence[Difference]) -> int:
    """One task for each difference. The page of price changes shows it for as long as it lasts."""
    news = [each for each in unreported if checkpoints.first_time(ctx, "difference", _subject(each))]
    for each in news:
        tasks.add_chore(ctx, NOBODY, each.title, due=ctx.today, detail=each.detail)
    return len(news)


report = InPortions(Part(_unreported, _report))


def unannounced(in_file: ContractTerms, general: ContractTerms) -> Clauses:
    """What the supplier file says, and no customer was ever offered."""
    stages = [general.origin, *(general.on(each.valid_from) for each in general.revisions)]
    return {
        path: value for path, value in in_file.clauses.items() if all(value != each.clauses[path] for each in stages)
    }


def _is_replaced(ctx: Context, terms: ContractTerms) -> bool:
    return terms.tariff_id not in ctx.supplier.tariffs or any(
        each.basic_supply and each.orderable and each.register_count == terms.tariff.register_count
        for each in ctx.supplier.tariffs.values()
        if each.area == terms.tariff.area
    )


def _only_in_file(in_file: ContractTerms, general: ContractTerms) -> list[str]:
    return [
        *(formatting.short_day(each.valid_from) for each in in_file.tariff.sheets if each not in general.tariff.sheets),
        *unannounced(in_file, general),
        *([] if in_file.tariff.basic_supply else ["basic_supply"]),
    ]


def _apart(terms: ContractTerms, general: ContractTerms, since: date, today: date) -> list[str]:
    both = (terms.tariff.sheets, general.tariff.sheets)
    first = max(since, *(min(sheet.valid_from for sheet in sheets) for sheets in both))
    days = sorted({max(first, sheet.valid_from) for sheets in both for sheet in sheets})

    def prices(sheets: tuple[pricing.Sheet, ...], day: date) -> object:
        sheet = pricing.sheet_on(sheets, day)
        return sheet.stated, sheet.rates, sheet.best_of, sheet.metering, sheet.spot

    own, everyones = terms.on(today).clauses, general.on(today).clauses
    return [
        *(formatting.short_day(day) for day in days if prices(both[0], day) != prices(both[1], day)),
        *(path for path in own if own[path] != everyones[path]),
    ]

"""What a bill must name and the portal may not know (§ 40(2) Nr. 2 and 5, (3) EnWG).

Staff are asked in time. The bill does not wait for them, since it has a deadline of its own (§ 40c EnWG).
"""

from collections.abc import Sequence
from datetime import date, timedelta

from sqlalchemy import ColumnElement, Executable
from sqlalchemy.orm import aliased
from sqlmodel import col, func, or_, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing import schedule
from app.billing.costs import Priced
from app.contracts.models import Agreement, Contract
from app.contracts.queries import locked_contract
from app.contracts.terms import ContractTerms, kept_terms
from app.i18n import N_, _, speaking
from app.metering.models import Meter
from app.metering.queries import current_meter
from app.platform.context import NOBODY, Context
from app.platform.due import due_query, today_plus
from app.platform.models import Task
from app.platform.storage.database import exists
from app.platform.storage.prepared import prepared
from app.platform.sweeps import InPortions, Part
from app.platform.tasks import TaskKind
from app.supplier.schema import Supplier

OF_CONTRACT = TaskKind("particulars", N_("Angaben für die Rechnung ergänzen"))
# One task for what many contracts lack alike: an import's market locations, and a price sheet's components.
SHARED = TaskKind("shared_particulars", N_("Angaben für Rechnungen ergänzen"))
ASK_AHEAD = timedelta(weeks=4)


def missing(ctx: Context, contract: Contract) -> list[str]:
    meter = current_meter(ctx, contract)
    lacks = {
        _("Marktlokations-ID"): not contract.market_location_id,
        _("Codenummer des Messstellenbetreibers"): meter.operator and not meter.operator_code,
    }
    return [name for name, is_missing in lacks.items() if is_missing]


def _will_be_billed() -> ColumnElement[bool]:
    unfinished = func.coalesce(Contract.billed_until, date.min) < func.coalesce(Contract.end_date, date.max)
    begun = or_(col(Contract.end_date).is_(None), col(Contract.end_date) >= Contract.supply_from)
    return schedule.supplied() & begun & unfinished


def _lacks_its_own() -> ColumnElement[bool]:
    uncoded = select(Meter.contract_id).where(
        col(Meter.removed_date).is_(None), Meter.operator != "", Meter.operator_code == ""
    )
    unlocated = (col(Contract.market_location_id) == "") & col(Contract.imported_date).is_(None)
    return _will_be_billed() & or_(unlocated, col(Contract.id).in_(uncoded))


@due_query(by=today_plus(ASK_AHEAD))
def contracts_to_review(by: date) -> Executable:
    """Those whose bill is near and lacks something, and those whose task is done."""
    asked = col(Contract.id).in_(
        select(Task.subject_id).where(Task.kind == OF_CONTRACT.name, col(Task.done_at).is_(None))
    )
    to_ask = (col(Contract.period_end) <= by) & ~asked & _lacks_its_own()
    return select(Contract.id).where(or_(to_ask, asked & ~_lacks_its_own()))


def review(ctx: Context, contract_id: int) -> None:
    contract = locked_contract(ctx, contract_id)
    if not close_if_complete(ctx, contract):
        with speaking("de"):
            detail = ", ".join(missing(ctx, contract))
        due = max(contract.period_end or ctx.today, ctx.today)
        OF_CONTRACT.open(ctx, contract.about, contract.id, due=due, detail=detail)


def close_if_complete(ctx: Context, contract: Contract) -> bool:
    complete = not exists(ctx.db, select(Contract.id).where(Contract.id == contract.id, _lacks_its_own()))
    if complete:
        OF_CONTRACT.close(ctx, contract.id)
    return complete


def imported_without_location() -> SelectOfScalar[Contract]:
    return select(Contract).where(
        col(Contract.imported_date).is_not(None), Contract.market_location_id == "", _will_be_billed()
    )


@prepared
def _first_bill_without_location() -> Executable:
    return imported_without_location().with_only_columns(func.min(Contract.period_end))


@prepared
def _terms_to_bill() -> Executable:
    unbilled_from = func.min(func.coalesce(Contract.billed_until, Contract.supply_from))
    later = aliased(Agreement)
    superseded = select(later.id).where(
        later.contract_id == Contract.id,
        later.id > Agreement.id,
        later.state == "concluded",
        col(later.start_date) <= Contract.billed_until,
    )
    return (
        select(Agreement.terms_digest, unbilled_from, func.min(Contract.period_end))
        .where(
            Agreement.contract_id == Contract.id,
            Agreement.state == "concluded",
            _will_be_billed(),
            ~superseded.exists(),
        )
        .group_by(Agreement.terms_digest)
    )


def incomplete_sheets(ctx: Context) -> dict[tuple[str, date], date]:
    """By tariff name and first day, each with the earliest end of a billing period that may need it."""
    found: dict[tuple[str, date], date] = {}
    for digest, unbilled_from, period_end in _terms_to_bill(ctx.db):
        tariff = completed(ctx.supplier, kept_terms(ctx.db, digest)).tariff
        for sheet in tariff.prices_from(unbilled_from):
            if sheet.missing_components:
                key = (tariff.name, sheet.valid_from)
                found[key] = min(found.get(key, date.max), max(period_end or Contract.NEVER, sheet.valid_from))
    return found


def _news_of_shared(ctx: Context) -> list[date | None]:
    """The day of the shared task if it is to be opened, None if it is to be closed, or neither."""
    days = [*incomplete_sheets(ctx).values(), *filter(None, _first_bill_without_location(ctx.db))]
    if SHARED.is_open(ctx, 0):
        return [] if days else [None]
    return [max(min(days), ctx.today)] if days and min(days) <= ctx.today + ASK_AHEAD else []


def _keep_shared(ctx: Context, news: Sequence[date | None]) -> int:
    (day,) = news
    if SHARED.is_open(ctx, 0) == bool(day):
        return 0
    if day:
        SHARED.open(ctx, NOBODY, 0, due=day)
    else:
        SHARED.close(ctx, 0)
    return 1


review_shared = InPortions(Part(_news_of_shared, _keep_shared))


def completed(supplier: Supplier, terms: ContractTerms) -> ContractTerms:
    """Components explain a price and do not change it, so the file may supply those that kept terms lack."""
    tariff = supplier.tariffs.get(terms.tariff_id)
    in_file = {sheet.valid_from: terms.tariff.adapted(sheet) for sheet in (tariff.prices if tariff else ())}
    mended = [
        sheet.model_copy(update={"components": fuller.components})
        for sheet in terms.tariff.prices
        if (fuller := in_file.get(sheet.valid_from)) and len(fuller.missing_components) < len(sheet.missing_components)
    ]
    return terms.with_sheets(mended) if mended else terms


def with_components(ctx: Context, priced: Priced) -> Priced:
    return [(completed(ctx.supplier, terms), quote) for terms, quote in priced]

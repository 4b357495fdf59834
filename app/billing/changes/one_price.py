"""Basic supply has one price and one set of terms for all (§ 36(1) EnWG), so a change reaches all at once."""

from collections.abc import Iterator, Sequence

from sqlalchemy import ColumnElement, Executable
from sqlmodel import col, select, update

from app.billing.models import SwitchProof
from app.contracts.models import Agreement
from app.contracts.terms import (
    ContractTerms,
    GeneralTerms,
    PriceChange,
    binding_changes,
    keep,
    kept_terms,
    offered_terms,
)
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.sweeps import InPortions, Part, deleting


def binds_all(ctx: Context, change: PriceChange) -> bool:
    """Release 0.1.0 recorded no public notice. Its changes bind all unless their day has passed."""
    return change.published_date is not None or change.effective_date > ctx.today


@due_query()
def general_tariffs() -> Executable:
    return select(GeneralTerms.tariff_id)


def level(ctx: Context, tariff_id: str, among: Sequence[int] | None = None) -> int:
    """Give every contract the changes that it lacks, but those that § 5(3) StromGVV spares. Returns how many.

    `among` narrows that to some agreements.
    """
    moved = 0
    for change, terms, agreements in _lacking(ctx, tariff_id, among):
        new = keep(ctx, _levelled(ctx, terms, change)).digest
        moved += ctx.db.exec(update(Agreement).where(agreements).values(terms_digest=new)).rowcount
    return moved


def _lacking(
    ctx: Context, tariff_id: str, among: Sequence[int] | None = None
) -> Iterator[tuple[PriceChange, ContractTerms, ColumnElement[bool]]]:
    """Each change with the terms that lack it, and the agreements on those terms that it binds."""
    for change in (each for each in binding_changes(ctx, tariff_id) if binds_all(ctx, each)):
        spared = select(SwitchProof.contract_id).where(SwitchProof.notice_date <= change.effective_date)
        bound = (col(Agreement.tariff_id) == tariff_id) & col(Agreement.contract_id).not_in(spared)
        if among is not None:
            bound &= col(Agreement.id).in_(among)
        for digest in ctx.db.exec(select(Agreement.terms_digest).where(bound).distinct()).all():
            terms = kept_terms(ctx.db, digest)
            if terms.tariff.basic_supply and not change.is_in(terms):
                yield change, terms, bound & (col(Agreement.terms_digest) == digest)


@due_query()
def _unused_terms() -> Executable:
    """A tariff without any contract follows the supplier file again."""
    tariff_id = GeneralTerms.tariff_id
    live = select(Agreement.id).where(
        Agreement.tariff_id == tariff_id, col(Agreement.state).in_(("ordered", "concluded"))
    )
    announced = select(PriceChange.id).where(PriceChange.tariff_id == tariff_id, PriceChange.state != "dropped")
    return select(tariff_id).where(~live.exists(), ~announced.exists())


def _agreements_behind(ctx: Context) -> list[int]:
    """Such as that of an order that raced with a public notice."""
    behind = (rows for each in general_tariffs(ctx) for _change, _terms, rows in _lacking(ctx, each))
    return sorted({key for rows in behind for key in ctx.db.exec(select(Agreement.id).where(rows))})


def _level_some(ctx: Context, agreement_ids: Sequence[int]) -> int:
    return sum(level(ctx, each, agreement_ids) for each in general_tariffs(ctx))


level_all = InPortions(deleting(_unused_terms, counts=False), Part(_agreements_behind, _level_some))


def _levelled(ctx: Context, terms: ContractTerms, change: PriceChange) -> ContractTerms:
    """Later sheets that only some contracts had give way too."""
    if change.sheet and terms.tariff_id in ctx.supplier.tariffs:
        day, general = change.effective_date, offered_terms(ctx, terms.tariff_id).tariff.prices
        own = [each for each in terms.tariff.prices if each.valid_from < day]
        terms = terms.rebuilt([*own, *(each for each in general if each.valid_from >= day)], terms.revisions)
    return change.added_to(terms)

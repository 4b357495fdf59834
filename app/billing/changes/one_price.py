"""Basic supply has one price and one set of terms for all (§ 36(1) EnWG), so a change reaches all at once."""

from sqlmodel import col, delete, select, update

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


def binds_all(ctx: Context, change: PriceChange) -> bool:
    """Release 0.1.0 recorded no public notice. Its changes bind all unless their day has passed."""
    return change.published_date is not None or change.effective_date > ctx.today


def general_tariffs(ctx: Context) -> list[str]:
    return list(ctx.db.exec(select(GeneralTerms.tariff_id)))


def level(ctx: Context, tariff_id: str) -> int:
    """Give every contract the changes that it lacks, but those that § 5(3) StromGVV spares. Returns how many."""
    moved = 0
    for change in (each for each in binding_changes(ctx, tariff_id) if binds_all(ctx, each)):
        spared = select(SwitchProof.contract_id).where(SwitchProof.notice_date <= change.effective_date)
        bound = (col(Agreement.tariff_id) == tariff_id, col(Agreement.contract_id).not_in(spared))
        for digest in ctx.db.exec(select(Agreement.terms_digest).where(*bound).distinct()).all():
            terms = kept_terms(ctx.db, digest)
            if terms.tariff.basic_supply and not change.is_in(terms):
                new = keep(ctx, _levelled(ctx, terms, change)).digest
                rows = update(Agreement).where(*bound, col(Agreement.terms_digest) == digest)
                moved += ctx.db.exec(rows.values(terms_digest=new)).rowcount
    return moved


def level_all(ctx: Context) -> int:
    """For an order that raced with a public notice. A tariff without any contract follows the supplier file again."""
    live = select(Agreement.tariff_id).where(col(Agreement.state).in_(("ordered", "concluded")))
    announced = select(PriceChange.tariff_id).where(PriceChange.state != "dropped")
    tariff_id = col(GeneralTerms.tariff_id)
    ctx.db.exec(delete(GeneralTerms).where(tariff_id.not_in(live), tariff_id.not_in(announced)))
    return sum(level(ctx, each) for each in general_tariffs(ctx))


def _levelled(ctx: Context, terms: ContractTerms, change: PriceChange) -> ContractTerms:
    """Later sheets that only some contracts had give way too."""
    if change.sheet and terms.tariff_id in ctx.supplier.tariffs:
        day, general = change.effective_date, offered_terms(ctx, terms.tariff_id).tariff.prices
        own = [each for each in terms.tariff.prices if each.valid_from < day]
        terms = terms.rebuilt([*own, *(each for each in general if each.valid_from >= day)], terms.revisions)
    return change.added_to(terms)

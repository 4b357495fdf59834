"""A tariff of basic supply cannot make way for one under a new id, which would part old and new customers."""

from sqlmodel import col, or_, select

from app.contracts.models import Agreement, Contract
from app.contracts.terms import kept_terms
from app.i18n import _
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.storage.database import exists
from app.supplier.tariffs import Tariff


def replaced_by(ctx: Context, tariff_id: str) -> str | None:
    """The closed tariff whose place this one would take with its first contract (§ 36(1) EnWG)."""
    tariffs = ctx.supplier.tariffs
    new = tariffs.get(tariff_id)
    if new is None or not _is_open_like(new, new):
        return None
    live = (col(Agreement.state).in_(("ordered", "concluded")),)
    alike = [key for key, each in tariffs.items() if _is_open_like(each, new)]
    if exists(ctx.db, select(Agreement.id).where(*live, col(Agreement.tariff_id).in_(alike))):
        return None
    closed = select(Contract).where(
        *live,
        Agreement.contract_id == Contract.id,
        col(Agreement.tariff_id).not_in([key for key, each in tariffs.items() if each.orderable]),
        or_(col(Contract.end_date).is_(None), col(Contract.end_date) >= ctx.today),
    )
    for digest in ctx.db.scalars(closed.with_only_columns(col(Agreement.terms_digest)).distinct()).all():
        terms = kept_terms(ctx.db, digest)
        if _is_open_like(terms.tariff, new):
            return terms.tariff_id
    return None


def require_no_replacement(ctx: Context, tariff_id: str) -> None:
    if replaced_by(ctx, tariff_id):
        message = _(
            "Diesen Tarif können wir zurzeit nicht anbieten: Für alle gilt die bisherige Grundversorgung. "
            "Bitte rufen Sie uns an: {phone}.",
            phone=ctx.supplier.company.phone,
        )
        raise Refused(message)


def _is_open_like(tariff: Tariff, other: Tariff) -> bool:
    return (
        tariff.basic_supply
        and tariff.orderable
        and (tariff.register_count, tariff.area) == (other.register_count, other.area)
    )

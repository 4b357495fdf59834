"""The secret address at which a customer's own devices fetch the contract's prices."""

from datetime import datetime

from sqlalchemy import Executable
from sqlmodel import Field, col, select

from app.contracts.models import Contract
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.storage.database import Row
from app.platform.storage.prepared import prepared
from app.platform.tokens import fingerprint, seal


class PriceFeed(Row, table=True):
    """`key` is the fingerprint of the address's secret. A feed that has ended stays, so that it can never come back."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    key: str = Field(unique=True)
    created_at: datetime
    ended_at: datetime | None = None


def obstacle(ctx: Context, contract: Contract) -> str | None:
    if not _is_served(ctx, contract):
        return _("Eine Preis-Adresse gibt es, solange Ihr Vertrag bestätigt ist oder läuft.")
    if len(contract.yearly_kwh) > 1:
        return _("Wann Ihr Zähler zwischen HT und NT umschaltet, wissen wir nicht. Darum gibt es keine Preis-Adresse.")
    return None


def live_feed(ctx: Context, contract: Contract) -> PriceFeed | None:
    if not _is_served(ctx, contract):
        return None
    query = select(PriceFeed).where(PriceFeed.contract_id == contract.id, col(PriceFeed.ended_at).is_(None))
    return ctx.db.exec(query).first()


def make(ctx: Context, contract: Contract, nonce: str) -> str:
    """Returns the secret, and ends the feed before. The same `nonce` gives the same one, so a reload breaks nothing."""
    if reason := obstacle(ctx, contract):
        raise Refused(reason)
    secret = seal(ctx.settings, "price feed", str(contract.id), nonce)[:40]
    known = ctx.db.exec(select(PriceFeed).where(PriceFeed.key == fingerprint(secret))).first()
    if known and known.ended_at:
        raise Refused(_("Diese Preis-Adresse gilt nicht mehr. Bitte erstellen Sie eine neue."))
    if known is None:
        revoke(ctx, contract)
        ctx.db.add(PriceFeed(contract_id=contract.id, key=fingerprint(secret), created_at=ctx.now))
        audit.record(ctx, contract.about, "credential.price_feed_made", N_("Preis-Adresse erstellt"))
    return secret


def revoke(ctx: Context, contract: Contract) -> None:
    if feed := live_feed(ctx, contract):
        feed.ended_at = ctx.now
        audit.record(ctx, contract.about, "credential.price_feed_ended", N_("Preis-Adresse abgeschaltet"))


@prepared
def _fed(key: str) -> Executable:
    live = select(PriceFeed.contract_id).where(PriceFeed.key == key, col(PriceFeed.ended_at).is_(None))
    return select(Contract).where(col(Contract.id).in_(live))


def contract_for(ctx: Context, secret: str) -> Contract | None:
    contract: Contract | None = next(iter(_fed(ctx.db, fingerprint(secret))), None)
    return contract if contract and _is_served(ctx, contract) else None


def _is_served(ctx: Context, contract: Contract) -> bool:
    concluded = contract.state == "concluded" or contract.awaits_registration
    return concluded and contract.is_open(ctx.today) and contract.customer.closed_at is None

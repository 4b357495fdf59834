"""How often something may be tried. Counts live in the database, so they hold across processes."""

from dataclasses import dataclass
from datetime import timedelta
from ipaddress import ip_address, ip_network

from sqlalchemy import case
from sqlmodel import col, select

from app.platform.context import Context
from app.platform.models import Tally
from app.platform.storage.database import upsert
from app.platform.tokens import seal


@dataclass(frozen=True)
class Limit:
    name: str
    most: int
    window: timedelta

    def allows(self, ctx: Context, *who: str) -> bool:
        """Count one try by `who`, and say whether it is within the limit."""
        return self.covers(ctx, 1, *who)

    def covers(self, ctx: Context, amount: int, *who: str) -> bool:
        """Count `amount` against `who`, and say whether it is within the limit."""
        expired = col(Tally.expires_at) <= ctx.now
        insert = upsert(ctx.db, Tally).values(key=self._key(ctx, who), count=amount, expires_at=ctx.now + self.window)
        statement = insert.on_conflict_do_update(
            index_elements=["key"],
            set_={
                "count": case((expired, amount), else_=Tally.count + amount),
                "expires_at": case((expired, insert.excluded.expires_at), else_=Tally.expires_at),
            },
        ).returning(col(Tally.count))
        return int(ctx.db.exec(statement).scalar_one()) <= self.most

    def is_reached(self, ctx: Context, *who: str) -> bool:
        """Whether `who` has used up the limit. Asking does not count."""
        query = select(Tally.count).where(Tally.key == self._key(ctx, who), Tally.expires_at > ctx.now)
        return (ctx.db.exec(query).first() or 0) >= self.most

    def _key(self, ctx: Context, who: tuple[str, ...]) -> str:
        return seal(ctx.settings, self.name, *who)


def network_of(host: str) -> str:
    """What limits count by. An IPv6 household holds a whole /64."""
    if ":" not in host:
        return host
    try:
        address = ip_address(host)
    except ValueError:
        return host
    return str(getattr(address, "ipv4_mapped", None) or ip_network((address, 64), strict=False))

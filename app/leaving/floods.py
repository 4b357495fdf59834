"""A flood of declarations. Each is still kept, but it sends no mail and does not bury the inbox."""

from datetime import timedelta

from sqlmodel import col, select, update
from sqlmodel.sql.expression import SelectOfScalar

from app.i18n import N_
from app.leaving.models import Declaration
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.database import exists
from app.platform.limits import Limit
from app.platform.tasks import TaskKind

FLOOD = TaskKind("flood", N_("Auffällig viele Erklärungen durchsehen"))
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
BY_SIGNED_IN = Limit("declaration.signed-in", 20, DAY)
TO_ADDRESS = Limit("declaration.address", 5, DAY)
BY_CLIENT = Limit("declaration.client", 10, HOUR)
BY_ALL = Limit("declaration.all", 100, HOUR)


def may_mail(ctx: Context, email: str, *, client: str, sender_id: int | None, is_plausible: bool) -> bool:
    """A stranger cannot use up a signed-in customer's limit, and junk not that of an address on file."""
    if sender_id:
        return BY_SIGNED_IN.allows(ctx, str(sender_id))
    if is_plausible:
        return TO_ADDRESS.allows(ctx, email, "plausible")
    return BY_CLIENT.allows(ctx, client) and TO_ADDRESS.allows(ctx, email) and BY_ALL.allows(ctx)


def set_aside(ctx: Context, declaration: Declaration) -> None:
    declaration.in_flood = True
    FLOOD.open(ctx, NOBODY, 0, due=ctx.today + timedelta(days=7))


def waiting() -> SelectOfScalar[Declaration]:
    open_ones = select(Declaration).where(Declaration.in_flood, Declaration.state == "open")
    return open_ones.order_by(col(Declaration.id))


def discard(ctx: Context, *, up_to_id: int) -> None:
    """Staff have looked through those up to this one. Nobody is written to."""
    seen = waiting().where(Declaration.id <= up_to_id, col(Declaration.contract_id).is_(None))
    ids = [declaration.id for declaration in ctx.db.exec(seen)]
    ctx.db.exec(update(Declaration).where(col(Declaration.id).in_(ids)).values(state="dismissed"))
    audit.record(ctx, NOBODY, "declarations.discarded", N_("Erklärung zurückgewiesen"), str(len(ids)))
    if not exists(ctx.db, waiting()):
        FLOOD.close(ctx, 0)

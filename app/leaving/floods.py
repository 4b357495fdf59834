"""A flood of declarations. Each is still kept, but it sends no mail and does not bury the inbox."""

from datetime import timedelta

from sqlmodel import col, distinct, func, select, update
from sqlmodel.sql.expression import SelectOfScalar

from app.i18n import N_
from app.leaving import paper_forms
from app.leaving.models import Declaration
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.limits import Limit
from app.platform.storage.database import exists
from app.platform.tasks import TaskKind
from app.platform.tokens import fingerprint

FLOOD = TaskKind("flood", N_("Auffällig viele Erklärungen durchsehen"))
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
BY_SIGNED_IN = Limit("declaration.signed-in", 20, DAY)
TO_ADDRESS = Limit("declaration.address", 5, DAY)
BY_CLIENT = Limit("declaration.client", 10, HOUR)
BY_ALL = Limit("declaration.all", 100, HOUR)
# For those that name a contract by its number and its customer's name.
FITTING_BY_CLIENT = Limit("declaration.fitting-client", 5, DAY)
FITTING_BY_CONTRACT = Limit("declaration.fitting-contract", 20, DAY)
FITTING_BY_ALL = Limit("declaration.fitting-all", 500, HOUR)
MOST_STRANGERS_TASKS = 30
KNOWN, STRANGER = "known", "stranger"


def may_mail(
    ctx: Context, email: str, *, client: str, sender_id: int | None, is_plausible: bool, contract_id: int | None = None
) -> bool:
    """A stranger cannot use up a signed-in customer's limit, and junk not that of an address on file."""
    if sender_id:
        return BY_SIGNED_IN.allows(ctx, str(sender_id), str(contract_id))
    if is_plausible:
        return TO_ADDRESS.allows(ctx, email, "plausible")
    return BY_CLIENT.allows(ctx, client) and TO_ADDRESS.allows(ctx, email) and BY_ALL.allows(ctx)


def may_mail_fitting(ctx: Context, email: str, *, client: str, contract_id: int) -> bool:
    """Limits that junk cannot use up, for a customer whose address we do not know."""
    return (
        FITTING_BY_CLIENT.allows(ctx, client, str(contract_id))
        and TO_ADDRESS.allows(ctx, email, str(contract_id))
        and FITTING_BY_CONTRACT.allows(ctx, str(contract_id))
        and FITTING_BY_ALL.allows(ctx)
    )


def fold_for(declaration: Declaration, contract_id: int | None, *, known: bool) -> str:
    """Repeats share a task, but a stranger's never hide the customer's own."""
    return (
        f"{KNOWN if known else STRANGER} {declaration.kind} {contract_id or fingerprint(declaration.statement.email)}"
    )


def folded(fold: str) -> SelectOfScalar[Declaration]:
    """The open ones that share a task, oldest first."""
    query = select(Declaration).where(Declaration.fold == fold, Declaration.fold != "", Declaration.state == "open")
    return query.order_by(col(Declaration.id))


def has_room(ctx: Context, fold: str) -> bool:
    """Whether a stranger's declaration gets into the inbox."""
    others = select(func.count(distinct(col(Declaration.fold)))).where(
        col(Declaration.fold).startswith(STRANGER), Declaration.state == "open"
    )
    return exists(ctx.db, folded(fold)) or ctx.db.exec(others).one() < MOST_STRANGERS_TASKS


def set_aside(ctx: Context, declaration: Declaration) -> None:
    declaration.in_flood = True
    FLOOD.open(ctx, NOBODY, 0, due=ctx.today + timedelta(days=7))


def waiting() -> SelectOfScalar[Declaration]:
    open_ones = select(Declaration).where(Declaration.in_flood, Declaration.state == "open")
    return open_ones.order_by(col(Declaration.id))


def discard(ctx: Context, *, up_to_id: int) -> None:
    """Staff have looked through those up to this one. Nobody is written to."""
    seen = waiting().where(Declaration.id <= up_to_id, col(Declaration.contract_id).is_(None))
    junk = ctx.db.exec(seen).all()
    paper_forms.erase(ctx, junk)
    ids = [declaration.id for declaration in junk]
    ctx.db.exec(update(Declaration).where(col(Declaration.id).in_(ids)).values(state="dismissed"))
    audit.record(ctx, NOBODY, "declarations.discarded", N_("Erklärung zurückgewiesen"), str(len(ids)))
    close_if_empty(ctx)


def close_if_empty(ctx: Context) -> None:
    if not exists(ctx.db, waiting()):
        FLOOD.close(ctx, 0)

"""The API's tokens. Each is shown once; the database keeps its fingerprint."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.exchange.models import ApiToken, KeptAnswer
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.due import due_query, now_minus
from app.platform.errors import Refused
from app.platform.sweeps import InPortions, deleting
from app.platform.tokens import fingerprint, new_token

SCOPES = (
    *(
        f"{subject}:{right}"
        for subject in ("contracts", "readings", "orders", "documents", "balances")
        for right in ("read", "write")
    ),
    "events:read",
    "prices:read",
)
ANSWERS_KEPT_FOR = timedelta(days=7)


def live_tokens(ctx: Context) -> list[ApiToken]:
    return list(ctx.db.exec(select(ApiToken).where(col(ApiToken.revoked_at).is_(None)).order_by(col(ApiToken.name))))


def issue(ctx: Context, name: str, scopes: Iterable[str]) -> str:
    wanted = tuple(scope for scope in SCOPES if scope in set(scopes))
    if not wanted or set(scopes) - set(SCOPES):
        raise Refused(_("Bitte wählen Sie Rechte aus: {known}.", known=", ".join(SCOPES)), "scopes")
    if not 0 < len(name) <= 100 or name in (token.name for token in live_tokens(ctx)):
        raise Refused(_("Bitte wählen Sie einen Namen bis 100 Zeichen, den noch kein Token hat."), "name")
    secret = f"sp_{new_token()}"
    ctx.add(ApiToken(name=name, key=fingerprint(secret), scopes=wanted, created_at=ctx.now))
    audit.record(ctx, NOBODY, "token.issued", N_("Token ausgestellt"), name)
    return secret


def revoke(ctx: Context, name: str) -> None:
    token = next((token for token in live_tokens(ctx) if token.name == name), None)
    if token is None:
        raise Refused(_("Ein Token mit diesem Namen gibt es nicht."))
    token.revoked_at = ctx.now
    audit.record(ctx, NOBODY, "token.revoked", N_("Token widerrufen"), name)


def token_for(ctx: Context, secret: str) -> ApiToken | None:
    query = select(ApiToken).where(ApiToken.key == fingerprint(secret), col(ApiToken.revoked_at).is_(None))
    return ctx.db.exec(query).first()


@due_query(before=now_minus(ANSWERS_KEPT_FOR))
def _old_answers(before: datetime) -> Executable:
    return select(KeptAnswer.key).where(col(KeptAnswer.created_at) < before)


erase_old_answers = InPortions(deleting(_old_answers))

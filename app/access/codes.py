"""Proving an e-mail address with a mailed code.

A code works only in the browser that asked for it. So a stranger's guesses and requests use up their own
code and their own limits, never the owner's.
"""

import secrets
from datetime import timedelta

from app.access.models import MailedCode
from app.i18n import _, language
from app.platform.context import Context
from app.platform.errors import Refused, TooOften
from app.platform.limits import Limit
from app.platform.post import messages
from app.platform.post.recipients import Recipient
from app.platform.tokens import fingerprint, same, seal

LIFETIME = timedelta(minutes=10)
MOST_TRIES = 5

PER_ADDRESS_AND_CLIENT = Limit("code.address-client", 5, timedelta(minutes=15))
PER_CLIENT = Limit("code.client", 60, timedelta(hours=1))
# Past this an address is not locked; its codes become too long to guess.
SHORT_CODES = Limit("code.short", 10, timedelta(days=1))


def send_code(ctx: Context, *, purpose: str, browser: str, client: str, email: str, known: bool = True) -> None:
    """For an address that is not `known` everything is the same, but no mail leaves and no code fits."""
    if not (PER_CLIENT.allows(ctx, client) and PER_ADDRESS_AND_CLIENT.allows(ctx, email, client)):
        raise TooOften(_("Sie haben schon mehrere Codes angefordert. Bitte warten Sie eine Viertelstunde."), keep=True)
    digits = 6 if SHORT_CODES.allows(ctx, email) else 12
    code = f"{secrets.randbelow(10**digits):0{digits}d}"
    key = _key(purpose, browser)
    sealed = seal(ctx.settings, key, code) if known else ""
    ctx.db.merge(MailedCode(key=key, email=email, sealed_code=sealed, tries=0, expires_at=ctx.now + LIFETIME))
    if known:
        messages.send(ctx, Recipient(email, language()), "code", secret=True, code=code, purpose=purpose)


def awaited_address(ctx: Context, *, purpose: str, browser: str) -> str | None:
    """Where this browser's code was sent."""
    pending = ctx.db.get(MailedCode, _key(purpose, browser))
    return pending.email if pending else None


def redeem(ctx: Context, *, purpose: str, browser: str, code: str) -> str:
    """The address that `code` proves. It works once."""
    key = _key(purpose, browser)
    pending = ctx.db.get(MailedCode, key, with_for_update=True)
    if pending is None or pending.expires_at <= ctx.now or pending.tries >= MOST_TRIES:
        raise Refused(_("Dieser Code gilt nicht mehr. Bitte fordern Sie einen neuen an."), "code")
    if not same(pending.sealed_code, seal(ctx.settings, key, "".join(filter(str.isdigit, code)))):
        pending.tries += 1
        raise Refused(_("Der Code stimmt nicht. Bitte nehmen Sie den aus der neuesten E-Mail."), "code", keep=True)
    ctx.db.delete(pending)
    return pending.email


def _key(purpose: str, browser: str) -> str:
    return fingerprint(f"{purpose}:{browser}")

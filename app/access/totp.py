"""The authenticator app that staff need beside a mailed code."""

import base64
from datetime import timedelta

import pyotp

from app.access import credentials
from app.access.models import Staff
from app.i18n import _
from app.platform.context import Context
from app.platform.database import lock
from app.platform.errors import Refused, TooOften
from app.platform.limits import Limit
from app.platform.tokens import same, seal

# Only someone who already reads the member's mail can use these up, and a passkey still works.
WRONG_TRIES = Limit("totp.wrong", 10, timedelta(hours=1))
STEP_SECONDS = 30


def app_for(ctx: Context, member: Staff, salt: str) -> pyotp.TOTP:
    """The key is derived from the installation's secret, so the database alone does not hold it."""
    key = base64.b32encode(bytes.fromhex(seal(ctx.settings, "totp", str(member.id), salt))[:20]).decode()
    return pyotp.TOTP(key, name=member.email, issuer=ctx.supplier.short_name)


def verify(ctx: Context, member: Staff, code: str, *, salt: str) -> None:
    """A right code under a new `salt` sets that app up. No code works twice."""
    lock(ctx.db, member)
    if WRONG_TRIES.is_reached(ctx, str(member.id)):
        raise TooOften(_("Zu viele Fehlversuche. Bitte warten Sie eine Stunde oder nehmen Sie einen Passkey."), "code")
    app, now, digits = app_for(ctx, member, salt), int(ctx.now.timestamp()) // STEP_SECONDS, "".join(code.split())
    steps = [
        step for step in (now - 1, now, now + 1) if step > member.totp_step and same(app.generate_otp(step), digits)
    ]
    if not steps:
        WRONG_TRIES.allows(ctx, str(member.id))
        raise Refused(
            _("Der Code stimmt nicht oder wurde schon benutzt. Bitte nehmen Sie den nächsten."), "code", keep=True
        )
    member.totp_step = steps[0]
    if member.totp_salt != salt:
        member.totp_salt = salt
        credentials.announce(ctx, member, _("Authenticator-App"))

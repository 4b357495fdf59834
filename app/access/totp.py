"""The authenticator app that staff need beside a mailed code."""

import base64
from datetime import timedelta

import pyotp
from sqlmodel import col, select

from app.access import challenges, credentials
from app.access.models import Staff
from app.i18n import _
from app.platform.context import Context
from app.platform.errors import Refused, TooOften
from app.platform.limits import Limit
from app.platform.storage.database import lock
from app.platform.tokens import same, seal

# Only someone who already reads the member's mail can use these up, and a passkey still works.
WRONG_TRIES = Limit("totp.wrong", 10, timedelta(hours=1))
STEP_SECONDS = 30


def app_for(ctx: Context, member: Staff, salt: str) -> pyotp.TOTP:
    """The key is derived from the installation's secret, so the database alone does not hold it."""
    key = base64.b32encode(bytes.fromhex(seal(ctx.settings, "totp", str(member.id), salt))[:20]).decode()
    issuer = ctx.supplier.short_name + (" (Probe)" if ctx.settings.rehearsal else "")
    return pyotp.TOTP(key, name=member.email, issuer=issuer)


def working_salt(ctx: Context, member: Staff) -> str:
    """Empty without an app, and where the app is known to stem from another secret."""
    salt, colon, _seal = member.totp_salt.rpartition(":")
    if not colon:
        return member.totp_salt
    return salt if member.totp_salt == _sealed(ctx, member, salt) else ""


def is_void(ctx: Context, member: Staff) -> bool:
    return bool(member.totp_salt) and not working_salt(ctx, member)


def vouch(ctx: Context, member: Staff, browser: str) -> None:
    """The member came through a provider that cannot make a sign-in fresh, so they need an app for that."""
    challenges.pose(ctx, "vouched", browser, str(member.id))


def may_set_up(ctx: Context, member: Staff, browser: str) -> bool:
    """Whether a mailed code may set up an app: at first, and later only where the member has no better way."""
    if working_salt(ctx, member):
        return False
    if member.may_enrol:
        return True
    if credentials.passkeys_of(ctx, member):
        return False
    if challenges.peek(ctx, "vouched", browser) == str(member.id):
        return True
    provider = ctx.settings.provider(staff=True)
    issuers = {login.issuer.rstrip("/") for login in credentials.logins_of(ctx, member)}
    return is_void(ctx, member) and not (provider and provider.issuer.rstrip("/") in issuers)


def verify(ctx: Context, member: Staff, code: str, *, salt: str) -> None:
    """A right code under a new `salt` sets that app up. No code works twice."""
    lock(ctx.db, member)
    if WRONG_TRIES.is_reached(ctx, str(member.id)):
        raise TooOften(_("Zu viele Fehlversuche. Bitte warten Sie eine Stunde oder nehmen Sie einen Passkey."), "code")
    app, now, digits = app_for(ctx, member, salt), int(ctx.real_now.timestamp()) // STEP_SECONDS, "".join(code.split())
    is_new = salt != working_salt(ctx, member)
    used = 0 if is_new else member.totp_step
    steps = [step for step in (now - 1, now, now + 1) if step > used and same(app.generate_otp(step), digits)]
    if not steps:
        WRONG_TRIES.allows(ctx, str(member.id))
        raise Refused(
            _("Der Code stimmt nicht oder wurde schon benutzt. Bitte nehmen Sie den nächsten."), "code", keep=True
        )
    member.totp_step = steps[0]
    if is_new:
        member.totp_salt = _sealed(ctx, member, salt)
        credentials.announce(ctx, member, _("Authenticator-App"))
    elif ":" not in member.totp_salt:
        _seal_bare_salts(ctx)


def _sealed(ctx: Context, member: Staff, salt: str) -> str:
    return f"{salt}:{seal(ctx.settings, 'totp secret', str(member.id), salt)[:16]}"


def _seal_bare_salts(ctx: Context) -> None:
    """A right code from one such app proves their secret. A guess could make working apps look void, and open them."""
    bare = select(Staff).where(Staff.totp_salt != "", ~col(Staff.totp_salt).contains(":"))
    for member in ctx.db.exec(bare.with_for_update(skip_locked=True, key_share=True)).all():
        member.totp_salt = _sealed(ctx, member, member.totp_salt)

"""Passkeys (WebAuthn). The device must verify its user, so a passkey alone is two factors."""

import secrets
from urllib.parse import urlsplit

from sqlmodel import select

from app.access import challenges, credentials
from app.access.credentials import Someone
from app.access.models import Passkey
from app.i18n import _
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.storage.database import exists
from app.platform.tokens import seal

MOST_PASSKEYS = 10


def registration_options(ctx: Context, person: Someone, browser: str) -> str:
    import webauthn
    from webauthn.helpers import structs

    known = [bytes.fromhex(passkey.credential_id) for passkey in credentials.passkeys_of(ctx, person)]
    options = webauthn.generate_registration_options(
        rp_id=_site(ctx),
        rp_name=ctx.supplier.short_name,
        user_id=bytes.fromhex(seal(ctx.settings, "passkey", type(person).__name__, str(person.id))),
        user_name=person.email or "",
        challenge=_pose(ctx, browser),
        exclude_credentials=[structs.PublicKeyCredentialDescriptor(id=each) for each in known],
        authenticator_selection=structs.AuthenticatorSelectionCriteria(
            resident_key=structs.ResidentKeyRequirement.REQUIRED,
            user_verification=structs.UserVerificationRequirement.REQUIRED,
        ),
    )
    return webauthn.options_to_json(options)


def register(ctx: Context, person: Someone, browser: str, *, answer: str, name: str) -> None:
    import webauthn

    if len(credentials.passkeys_of(ctx, person)) >= MOST_PASSKEYS:
        raise Refused(_("Bitte entfernen Sie zuerst einen Ihrer Passkeys."))
    challenge = _take(ctx, browser)
    try:
        verified = webauthn.verify_registration_response(
            credential=answer,
            expected_challenge=challenge,
            expected_rp_id=_site(ctx),
            expected_origin=ctx.settings.base_url,
            require_user_verification=True,
        )
    except Exception as error:  # the library lets its parsers' own errors through
        raise _refusal() from error
    credential_id = verified.credential_id.hex()
    if exists(ctx.db, select(Passkey.id).where(Passkey.credential_id == credential_id)):
        raise _refusal()
    ctx.add(
        Passkey(
            credential_id=credential_id,
            public_key=verified.credential_public_key,
            sign_count=verified.sign_count,
            name=name,
            created_at=ctx.now,
            **credentials.owner_columns(person),
        )
    )
    credentials.announce(ctx, person, name)


def sign_in_options(ctx: Context, browser: str) -> str:
    import webauthn
    from webauthn.helpers.structs import UserVerificationRequirement

    options = webauthn.generate_authentication_options(
        rp_id=_site(ctx), challenge=_pose(ctx, browser), user_verification=UserVerificationRequirement.REQUIRED
    )
    return webauthn.options_to_json(options)


def authenticate(ctx: Context, browser: str, *, answer: str, staff: bool) -> Someone:
    import webauthn
    from webauthn.helpers import parse_authentication_credential_json

    challenge = _take(ctx, browser)
    try:
        credential = parse_authentication_credential_json(answer)
    except Exception as error:
        raise _refusal() from error
    passkey = ctx.db.exec(select(Passkey).where(Passkey.credential_id == credential.raw_id.hex())).first()
    person = credentials.owner(ctx, passkey, staff=staff) if passkey else None
    if passkey is None or person is None:
        raise _refusal()
    try:
        passkey.sign_count = webauthn.verify_authentication_response(
            credential=credential,
            expected_challenge=challenge,
            expected_rp_id=_site(ctx),
            expected_origin=ctx.settings.base_url,
            credential_public_key=passkey.public_key,
            credential_current_sign_count=passkey.sign_count,
            require_user_verification=True,
        ).new_sign_count
    except Exception as error:
        raise _refusal() from error
    return person


def _site(ctx: Context) -> str:
    return urlsplit(ctx.settings.base_url).hostname or ""


def _pose(ctx: Context, browser: str) -> bytes:
    challenge = secrets.token_bytes(32)
    challenges.pose(ctx, "passkey", browser, challenge.hex())
    return challenge


def _take(ctx: Context, browser: str) -> bytes:
    challenge = challenges.take(ctx, "passkey", browser)
    if challenge is None:
        raise _refusal()
    return bytes.fromhex(challenge)


def _refusal() -> Refused:
    return Refused(_("Mit diesem Passkey hat es nicht geklappt. Bitte versuchen Sie es noch einmal."), keep=True)

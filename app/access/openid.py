"""OpenID Connect: discovery, PKCE and a nonce. A login is known by its issuer and subject."""

import logging
import time
from dataclasses import dataclass
from datetime import timedelta

from sqlmodel import select

from app.access import credentials, sessions
from app.access.credentials import Someone
from app.access.models import ExternalLogin
from app.access.openid_client import ALGORITHMS as ALGORITHMS
from app.access.openid_client import LEEWAY_SECONDS, Claims, Client, ProviderError, connect
from app.access.openid_client import TIMEOUT_SECONDS as TIMEOUT_SECONDS
from app.access.staff import staff_by_email
from app.customers.queries import customer_by_email
from app.i18n import _
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.tokens import seal
from app.settings import Provider, Settings

log = logging.getLogger(__name__)

# Not 0, which some providers read as no limit.
MAX_AGE_SECONDS = 60


@dataclass(frozen=True)
class Identity:
    """`age` is how long ago the person proved themselves to the provider, if it says so."""

    issuer: str
    subject: str
    verified_email: str | None
    age: timedelta | None = None

    @property
    def is_fresh(self) -> bool:
        """With time left to use the page that was wanted."""
        return self.age is not None and self.age <= sessions.FRESH_FOR / 2


@dataclass(frozen=True)
class Attempt:
    """One trip to the provider. Verifier and nonce derive from the state and the browser, so nothing is stored."""

    settings: Settings
    provider: Provider
    redirect_uri: str
    browser: str
    state: str

    def authorization_url(self, *, fresh: bool) -> str:
        try:
            with connect(self.provider, self.redirect_uri) as client:
                return client.authorization_url(
                    state=self.state,
                    nonce=self._derived("nonce"),
                    code_verifier=self._derived("verifier"),
                    **({"prompt": "login", "max_age": MAX_AGE_SECONDS} if fresh else {}),
                )
        except ProviderError as error:
            raise self.failure(str(error)) from error

    def identity(self, code: str) -> Identity:
        try:
            with connect(self.provider, self.redirect_uri) as client:
                claims = client.redeem(code, verifier=self._derived("verifier"), nonce=self._derived("nonce"))
                return Identity(claims["iss"], claims["sub"], self._verified_email(client, claims), _age(claims))
        except ProviderError as error:
            raise self.failure(str(error)) from error

    def _verified_email(self, client: Client, claims: Claims) -> str | None:
        # An address and the word on it come from the same answer.
        source = claims
        if not claims.get("email") or claims.get("email_verified") is None:
            try:
                info = client.userinfo(claims["sub"])
                source = info if info.get("email") else claims
            except ProviderError as error:
                # A login that is linked already needs no address.
                log.warning("OpenID provider %s gave no address: %s", self.provider.issuer, error)
        email, verified = source.get("email"), source.get("email_verified")
        # Lower case turns some other letters into ASCII ones, and so into another person's address.
        if not (isinstance(email, str) and email.isascii() and email.isprintable()):
            return None
        email = email.lower()
        if verified is None:
            trusted = email.rpartition("@")[2] in self.provider.trusted_domains and not _is_outsider(claims)
            return email if trusted else None
        return email if _says(verified, "true") else None

    def _derived(self, name: str) -> str:
        return seal(self.settings, "openid", name, self.redirect_uri, self.browser, self.state)

    def failure(self, reason: str) -> Refused:
        log.warning("OpenID sign-in at %s failed: %s", self.provider.issuer, reason)
        return Refused(
            _(
                "Die Anmeldung mit {name} hat nicht geklappt. Bitte versuchen Sie es noch einmal.",
                name=self.provider.name,
            )
        )


def _says(claim: object, word: str) -> bool:
    """Some providers send truth values and numbers as text."""
    return str(claim).lower() == word


def _is_outsider(claims: Claims) -> bool:
    """How Entra ID marks a guest, or an address in a domain that the tenant does not own."""
    from_elsewhere = "tid" in claims and claims.get("idp", claims["iss"]) != claims["iss"]
    unowned = any(_says(claims.get("xms_edov"), word) for word in ("false", "0"))
    return from_elsewhere or unowned or _says(claims.get("acct"), "1")


def _age(claims: Claims) -> timedelta | None:
    """By the real clock, like the token's expiry. A time in the future proves nothing, and counts as long ago."""
    if claims.get("auth_time") is None:
        return None
    now, proved = time.time(), claims["auth_time"]
    if isinstance(proved, int | float) and 0 < proved <= now + LEEWAY_SECONDS:
        return timedelta(seconds=max(0, now - proved))
    return timedelta.max


def person_for(
    ctx: Context, identity: Identity, provider: Provider, *, staff: bool, linking: Someone | None
) -> Someone:
    """A new login is linked to the signed-in person who asked for that, or by an address that the provider verified."""
    query = select(ExternalLogin).where(
        ExternalLogin.issuer == identity.issuer, ExternalLogin.subject == identity.subject
    )
    login = ctx.db.exec(query.where(ExternalLogin.for_staff == staff)).first()
    if login:
        person = credentials.owner(ctx, login, staff=staff)
        if person and linking in (None, person):
            return person
        raise Refused(_("Diese Anmeldung gehört zu einem anderen oder gesperrten Konto."))
    person = linking
    if person is None and identity.verified_email:
        person = (
            staff_by_email(ctx, identity.verified_email) if staff else customer_by_email(ctx, identity.verified_email)
        )
        # The address may have passed to somebody else at the provider.
        if person and any(each.issuer == identity.issuer for each in credentials.logins_of(ctx, person)):
            person = None
    if person is None:
        raise Refused(
            _(
                "Dazu kennen wir kein Konto. Melden Sie sich bitte mit einem Code an und verknüpfen Sie {name} dann.",
                name=provider.name,
            )
        )
    ctx.add(
        ExternalLogin(
            issuer=identity.issuer,
            subject=identity.subject,
            for_staff=staff,
            created_at=ctx.now,
            **credentials.owner_columns(person),
        )
    )
    credentials.announce(ctx, person, provider.name)
    return person

"""OpenID Connect: discovery, PKCE and a nonce. A login is known by its issuer and subject."""

import logging
from dataclasses import dataclass
from typing import Any

import httpx
from sqlmodel import select

from app.access import credentials
from app.access.credentials import Someone
from app.access.models import ExternalLogin
from app.access.staff import staff_by_email
from app.customers.queries import customer_by_email
from app.i18n import _
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.tokens import seal
from app.settings import Provider, Settings

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 10
ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "ES256", "ES384"]


@dataclass(frozen=True)
class Identity:
    issuer: str
    subject: str
    verified_email: str | None


@dataclass(frozen=True)
class Attempt:
    """One trip to the provider. Verifier and nonce derive from the state and the browser, so nothing is stored."""

    settings: Settings
    provider: Provider
    redirect_uri: str
    browser: str
    state: str

    def authorization_url(self, *, fresh: bool) -> str:
        from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
        from authlib.oauth2.rfc7636 import create_s256_code_challenge

        try:
            with httpx.Client(timeout=TIMEOUT_SECONDS) as http:
                endpoint = self._discover(http)["authorization_endpoint"]
        except (httpx.HTTPError, ValueError, KeyError) as error:
            raise self._failure(error) from error
        return str(
            prepare_grant_uri(
                endpoint,
                self.provider.client_id,
                "code",
                redirect_uri=self.redirect_uri,
                scope="openid email",
                state=self.state,
                nonce=self._derived("nonce"),
                code_challenge=create_s256_code_challenge(self._derived("verifier")),
                code_challenge_method="S256",
                prompt="login" if fresh else None,
            )
        )

    def identity(self, code: str) -> Identity:
        from authlib.common.errors import AuthlibBaseError
        from joserfc.errors import JoseError

        try:
            with httpx.Client(timeout=TIMEOUT_SECONDS) as http:
                claims = self._claims(http, code)
        except (httpx.HTTPError, AuthlibBaseError, JoseError, ValueError, KeyError, TypeError) as error:
            raise self._failure(error) from error
        email = claims.get("email") if claims.get("email_verified") is True else None
        return Identity(claims["iss"], str(claims["sub"]), email.lower() if isinstance(email, str) else None)

    def _claims(self, http: httpx.Client, code: str) -> dict[str, Any]:
        from authlib.oidc.core import CodeIDToken
        from joserfc import jwk, jwt

        provider, metadata = self.provider, self._discover(http)
        grant = {"grant_type": "authorization_code", "code": code, "redirect_uri": self.redirect_uri}
        tokens = (
            http.post(
                metadata["token_endpoint"],
                data=grant | {"code_verifier": self._derived("verifier")},
                auth=(provider.client_id, provider.client_secret),
            )
            .raise_for_status()
            .json()
        )
        keys = jwk.KeySet.import_key_set(http.get(metadata["jwks_uri"]).raise_for_status().json())
        token = jwt.decode(tokens["id_token"], keys, algorithms=ALGORITHMS)
        claims = CodeIDToken(
            token.claims,
            token.header,
            {
                "iss": {"essential": True, "value": metadata["issuer"]},
                "aud": {"essential": True, "value": provider.client_id},
            },
            {
                "nonce": self._derived("nonce"),
                "client_id": provider.client_id,
                "access_token": tokens.get("access_token"),
            },
        )
        claims.validate(leeway=60)
        return dict(claims)

    def _discover(self, http: httpx.Client) -> dict[str, Any]:
        issuer = self.provider.issuer.rstrip("/")
        metadata: dict[str, Any] = http.get(f"{issuer}/.well-known/openid-configuration").raise_for_status().json()
        if metadata["issuer"].rstrip("/") != issuer:
            raise ValueError("the provider names another issuer")
        return metadata

    def _derived(self, name: str) -> str:
        return seal(self.settings, "openid", name, self.redirect_uri, self.browser, self.state)

    def _failure(self, error: Exception) -> Refused:
        log.warning("OpenID sign-in at %s failed: %s", self.provider.issuer, type(error).__name__)
        return Refused(
            _(
                "Die Anmeldung mit {name} hat nicht geklappt. Bitte versuchen Sie es noch einmal.",
                name=self.provider.name,
            )
        )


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

"""The requests to an OpenID provider: discovery, the token exchange, its keys and userinfo."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import httpx

from app.rules.caching import cached_property
from app.settings import Provider

if TYPE_CHECKING:
    from joserfc.jwt import Token

TIMEOUT_SECONDS = 10
LEEWAY_SECONDS = 60
ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512"]
# Room for a chain of certificates.
LARGEST_HEADER_BYTES = 16_000
BASIC, POST = "client_secret_basic", "client_secret_post"

Claims = dict[str, Any]


class ProviderError(Exception):
    """Its text is for the log, so it holds no secret and nothing personal."""


@contextmanager
def _reported(step: str) -> Iterator[None]:
    from authlib.common.errors import AuthlibBaseError
    from joserfc.errors import JoseError

    try:
        yield
    except AuthlibBaseError as error:
        raise ProviderError(f"{step}: {error.error!r:.60}") from error
    except JoseError as error:
        raise ProviderError(f"{step}: {error.error} {getattr(error, 'claim', '')}".strip()) from error
    except httpx.HTTPStatusError as error:
        raise ProviderError(f"{step}: HTTP {error.response.status_code}") from error
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ProviderError(f"{step}: {type(error).__name__}") from error


@contextmanager
def connect(provider: Provider, redirect_uri: str) -> Iterator["Client"]:
    with httpx.Client(timeout=TIMEOUT_SECONDS) as http:
        yield Client(http, provider, redirect_uri)


class Client:
    """authlib's plain client on our own connection: its httpx integration moves to httpx2, with other errors."""

    def __init__(self, http: httpx.Client, provider: Provider, redirect_uri: str) -> None:
        from authlib.oauth2.client import OAuth2Client

        self._http, self._provider = http, provider
        self._oauth = OAuth2Client(
            http, provider.client_id, scope="openid email", redirect_uri=redirect_uri, code_challenge_method="S256"
        )
        issuer = provider.issuer.rstrip("/")
        with _reported("discovery"):
            self._metadata = self._get(f"{issuer}/.well-known/openid-configuration").json()
            if self._metadata["issuer"].rstrip("/") != issuer:
                raise ProviderError(f"discovery: the provider calls itself {self._metadata['issuer']!r:.200}")

    def authorization_url(self, **parameters: object) -> str:
        with _reported("discovery"):
            return str(self._oauth.create_authorization_url(self._metadata["authorization_endpoint"], **parameters)[0])

    def redeem(self, code: str, *, verifier: str, nonce: str) -> Claims:
        """The claims of the ID token that `code` buys, checked."""
        from authlib.oidc.core import CodeIDToken

        with _reported("token exchange"):
            tokens = self._exchange(code, verifier)
        with _reported("ID token"):
            token, client_id = self._verified(tokens["id_token"]), self._provider.client_id
            expected = {
                "iss": {"essential": True, "value": self._metadata["issuer"]},
                "aud": {"essential": True, "value": client_id},
                "sub": {"essential": True, "validate": lambda _claims, sub: len(sub) <= 255 and sub.isprintable()},
            }
            request = {"nonce": nonce, "client_id": client_id, "access_token": tokens.get("access_token")}
            CodeIDToken(token.claims, token.header, expected, request).validate(leeway=LEEWAY_SECONDS)
            return token.claims

    def userinfo(self, subject: str) -> Claims:
        """After `redeem`. An answer about someone else must not be used (OpenID Connect Core, 5.3.2)."""
        if not self._metadata.get("userinfo_endpoint"):
            return {}
        with _reported("userinfo"):
            url, headers, _body = self._oauth.token_auth.prepare(self._metadata["userinfo_endpoint"], {}, "")
            answer = self._get(url, headers)
            signed = answer.headers.get("content-type", "").startswith("application/jwt")
            claims: Claims = self._verified(answer.text.strip()).claims if signed else answer.json()
            if claims["sub"] != subject:
                raise ProviderError("userinfo: about another subject")
            return claims

    def _exchange(self, code: str, verifier: str) -> Claims:
        """A provider lists the methods that it knows, not the one it wants of this client. So each gets a try."""
        from authlib.oauth2 import ClientAuth, OAuth2Error
        from authlib.oauth2.client import DEFAULT_HEADERS

        refusals: list[Exception] = []
        for proof in self._proofs():
            url, headers, body = ClientAuth(*proof).prepare(
                "POST", self._metadata["token_endpoint"], dict(DEFAULT_HEADERS), ""
            )
            try:
                return dict(
                    self._oauth.fetch_token(
                        url, body, headers=headers, auth=httpx.Auth(), code=code, code_verifier=verifier
                    )
                )
            except OAuth2Error as error:
                if error.error == "invalid_grant":
                    raise
                refusals.append(error)
            except httpx.HTTPStatusError as error:
                if not error.response.is_client_error:
                    raise
                refusals.append(error)
        raise refusals[0]

    def _proofs(self) -> list[tuple[str, str, str]]:
        """The client's name and secret as they are to be sent, with the method; the likeliest first."""
        name, secret = self._provider.client_id, self._provider.client_secret
        offered = self._metadata.get("token_endpoint_auth_methods_supported") or [BASIC, POST]
        proofs = [
            # RFC 6749, 2.3.1 wants both encoded, which authlib leaves out and some providers do not undo.
            (quote(name, safe=""), quote(secret, safe=""), BASIC),
            (name, secret, POST),
            # authlib writes this header in Latin-1; providers read UTF-8.
            (name.encode().decode("latin-1"), secret.encode().decode("latin-1"), BASIC),
        ]
        usable = [proof for proof in proofs if proof[2] in offered] or proofs
        return list(dict.fromkeys(usable if secret else [(name, "", "none"), *usable]))

    def _verified(self, text: str) -> "Token":
        """Any of the provider's keys may have signed: `kid` is a hint that token or key can lack."""
        from joserfc import jwk, jws, jwt
        from joserfc.errors import JoseError

        registry = jws.JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)
        registry.max_header_length = LARGEST_HEADER_BYTES
        for key in self._keys:
            with suppress(JoseError, ValueError):
                return jwt.decode(text, jwk.import_key(key), registry=registry)
        raise ProviderError(f"no key of the provider fits the signature; it must be one of {', '.join(ALGORITHMS)}")

    @cached_property
    def _keys(self) -> list[Any]:
        return list(self._get(self._metadata["jwks_uri"]).json()["keys"])

    def _get(self, url: str, headers: dict[str, str] | None = None) -> httpx.Response:
        return self._http.get(url, headers=headers).raise_for_status()

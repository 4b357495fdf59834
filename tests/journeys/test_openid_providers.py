"""OpenID Connect with the habits of real providers."""

import time

import pytest
from joserfc import jwt

from app.access import openid
from app.access.staff import add_staff
from app.platform.errors import Refused
from app.settings import Settings
from tests.support.ordering import EMAIL, order
from tests.support.provider import CLIENT_ID, CLIENT_SECRET, KEY, OTHER_KEY, running_provider

CLERK = "clerk@example.org"
VERIFIED = {"email": EMAIL, "email_verified": True}
INFO = {"sub": "someone"} | VERIFIED
METHODS = "token_endpoint_auth_methods_supported"


@pytest.fixture(scope="module")
def provider():
    with running_provider() as running:
        yield running


@pytest.fixture
def settings(provider):
    values = {"issuer": provider.url, "client_id": CLIENT_ID, "client_secret": CLIENT_SECRET, "name": "Stadt-ID"}
    both = {f"{who}_oidc_{key}": value for who in ("customer", "staff") for key, value in values.items()}
    return both | {"staff_oidc_trusted_domains": "stadtwerke.example, Example.org"}


@pytest.fixture
def site(open_site, settings):
    return open_site(**settings)


@pytest.fixture
def identify(provider, settings):
    def exchange(*, staff=False, **habits):
        provider.behave(**habits)
        configured = Settings(**settings)
        attempt = openid.Attempt(configured, configured.provider(staff=staff), "http://localhost/", "browser", "state")
        return attempt.identity(attempt._derived("nonce"))

    return exchange


def come_in(visitor, path):
    return visitor.get(path).click("Mit Stadt-ID anmelden")


@pytest.mark.parametrize(
    ("takes", "offered", "proofs"),
    [
        ("basic", None, ["basic"]),
        ("post", ["client_secret_post"], ["post"]),
        ("post", ["client_secret_basic", "client_secret_post"], ["basic", "post"]),
        ("unencoded", ["client_secret_basic"], ["basic", "basic"]),
    ],
)
def test_the_client_proves_itself_as_the_provider_wants(provider, identify, takes, offered, proofs):
    assert identify(takes=takes, metadata=offered and {METHODS: offered}).subject == "someone"
    assert provider.proofs == proofs


@pytest.mark.parametrize(
    "habits",
    [
        {"email": EMAIL.upper(), "email_verified": "true"},
        {"userinfo": INFO},
        {"userinfo": INFO, "email": EMAIL},
        {"userinfo": jwt.encode({"alg": "ES256"}, INFO, KEY)},
        VERIFIED | {"aud": [CLIENT_ID, "api"], "azp": CLIENT_ID},
        VERIFIED | {"header": {"typ": "JWT"}},
        VERIFIED | {"header": {"kid": "one", "vendor": "x" * 600}},
        {"staff": True, "email": EMAIL, "tid": "ours"},
        {"staff": True, "userinfo": {"sub": "someone", "email": EMAIL}},
    ],
    ids=lambda habits: "-".join(habits),
)
def test_an_address_that_counts(identify, habits):
    assert identify(**habits).verified_email == EMAIL


@pytest.mark.parametrize(
    "habits",
    [
        {},
        {"email": EMAIL},
        {"userinfo": INFO | {"sub": "another"}},
        {"userinfo": [INFO]},
        {"userinfo": jwt.encode({"alg": "ES256"}, INFO, OTHER_KEY)},
        {"email": EMAIL, "userinfo": {"sub": "someone", "email_verified": True}},
        {"email_verified": True, "userinfo": {"sub": "someone", "email": EMAIL}},
        VERIFIED | {"email": "eri\N{KELVIN SIGN}a@example.org"},
        {"staff": True, "email": "erika@not-example.org"},
        {"staff": True, "email": EMAIL, "email_verified": False},
        {"staff": True, "email": EMAIL, "tid": "ours", "idp": "https://sts.example/theirs/"},
        {"staff": True, "email": EMAIL, "acct": 1},
        {"staff": True, "email": EMAIL, "xms_edov": False},
    ],
    ids=lambda habits: "-".join(habits),
)
def test_an_address_that_does_not_count(identify, habits):
    assert identify(**habits).verified_email is None


@pytest.mark.parametrize(
    "habits",
    [
        {"key": OTHER_KEY},
        {"key": OTHER_KEY, "header": {"typ": "JWT"}},
        {"iss": "https://other.example"},
        {"aud": "api", "azp": CLIENT_ID},
        {"aud": [CLIENT_ID, "api"], "azp": "api"},
        {"exp": 1},
        {"sub": ""},
        {"sub": "a\0"},
        {"metadata": {"issuer": "https://login.example/{tenantid}/v2.0"}},
        {"metadata": {"issuer": None}},
        {"metadata": {"token_endpoint": "http://127.0.0.1:port/"}},
        {"takes": "post", "metadata": {METHODS: ["client_secret_basic"]}},
    ],
    ids=lambda habits: "-".join(habits),
)
def test_an_answer_that_is_refused(identify, habits):
    with pytest.raises(Refused, match="nicht geklappt"):
        identify(**habits)


def test_an_issuer_may_end_in_a_slash(provider, identify):
    assert identify(metadata={"issuer": f"{provider.url}/"}).issuer == f"{provider.url}/"


def test_only_a_recent_sign_in_at_the_provider_is_fresh(site, provider, caplog):
    order(site)
    visitor, now = site.visitor(), int(time.time())
    provider.behave(error="invalid_scope")
    assert "nicht geklappt" in come_in(visitor, "/konto").errors
    assert "invalid_scope" in caplog.text
    provider.behave(error="access_denied")
    assert "abgebrochen" in come_in(visitor, "/konto").errors

    provider.behave(auth_time=now - 86400, **VERIFIED)
    assert come_in(visitor, "/konto").path == "/konto"
    assert "max_age" not in provider.asked
    token = visitor.get("/konto").value("_token")
    assert visitor.post("/konto/sicherheit/passkey/optionen", {"_token": token}).path == "/anmelden"
    for claims in ({"auth_time": now - 900}, {"auth_time": now * 1000}, {}):
        provider.behave(**claims)
        page = come_in(visitor, "/konto/sicherheit")
        assert "nicht bestätigt" in page.errors
    assert (provider.asked["prompt"], provider.asked["max_age"]) == ("login", "60")

    provider.behave(auth_time=now - 120)
    assert page.click("Mit Stadt-ID anmelden").path == "/konto/sicherheit"
    site.wait(minutes=9)
    assert visitor.get("/konto/sicherheit").path == "/anmelden"


def test_staff_of_a_provider_that_tells_neither_verification_nor_time(site, provider):
    with site.portal.transaction() as ctx:
        add_staff(ctx, CLERK)

    def mailed_code(page):
        return page.submit("Code schicken", email=CLERK).submit("Anmelden", code=site.mail("Ihr Code", CLERK).code)

    visitor = site.visitor()
    provider.behave(email=CLERK)
    assert come_in(visitor, "/verwaltung").title == "Eingang"
    assert "keine App" in mailed_code(visitor.get("/verwaltung/sicherheit")).text
    refused = come_in(visitor, "/verwaltung/sicherheit")
    assert "keine App" in mailed_code(site.visitor().get("/verwaltung")).text
    page = mailed_code(refused)
    page = page.submit("Bestätigen", code=site.app_code(CLERK, page))
    assert page.path == "/verwaltung/sicherheit"

    page = page.submit("Entfernen")
    provider.behave(sub="left signed in", auth_time=int(time.time()) - 900)
    assert "nicht bestätigt" in page.click("Verknüpfen").errors
    provider.behave(sub="without address")
    assert page.click("Verknüpfen").path == "/verwaltung/sicherheit"

    visitor = site.visitor()
    assert come_in(visitor, "/verwaltung").title == "Eingang"
    assert mailed_code(come_in(visitor, "/verwaltung/sicherheit")).title == "Code aus Ihrer App"

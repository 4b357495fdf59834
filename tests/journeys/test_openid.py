from urllib.parse import parse_qs, urlsplit

import httpx
import pytest
from oidc_provider_mock import run_server_in_thread

from app.access.staff import add_staff
from tests.support.ordering import EMAIL, conclude


@pytest.fixture(scope="module")
def provider():
    with (
        run_server_in_thread(require_nonce=True) as server,
        httpx.Client(base_url=f"http://localhost:{server.server_port}", trust_env=False) as client,
    ):
        yield client


@pytest.fixture
def site(open_site, provider):
    values = {"issuer": str(provider.base_url), "client_id": "portal", "client_secret": "secret", "name": "Stadt-ID"}
    return open_site(**{f"{who}_oidc_{key}": value for who in ("customer", "staff") for key, value in values.items()})


def set_out(page, link="Mit Stadt-ID anmelden"):
    return page.visitor.http.get(page.href(link), follow_redirects=False).headers["location"]


def authorize(provider, url, subject, **claims):
    provider.put(f"/users/{subject}", json=claims).raise_for_status()
    return provider.post(url, data={"sub": subject}).headers["location"].replace("localhost", "127.0.0.1")


def sign_in(site, provider, subject, path="/konto", **claims):
    visitor = site.visitor()
    return visitor.get(authorize(provider, set_out(visitor.get(path)), subject, **claims))


def test_a_verified_address_links_once_and_then_the_subject_counts(site, provider):
    conclude(site)
    assert sign_in(site, provider, "erika", email=EMAIL, email_verified=True).path == "/konto"
    assert "Stadt-ID" in site.mail("Neuer Anmeldeweg").text
    assert sign_in(site, provider, "erika", email="changed@example.org").path == "/konto"
    assert "kein Konto" in sign_in(site, provider, "successor", email=EMAIL, email_verified=True).errors


@pytest.mark.parametrize("claims", [{}, {"email_verified": False}, {"email_verified": "false"}])
def test_an_unverified_address_links_nothing(site, provider, claims):
    conclude(site)
    assert "kein Konto" in sign_in(site, provider, "mallory", email=EMAIL, **claims).errors


def test_a_signed_in_customer_links_any_login(site, provider):
    customer = conclude(site)
    url = set_out(customer.visitor.get("/konto/sicherheit"), "Verknüpfen")
    assert "Entfernen" in customer.visitor.get(authorize(provider, url, "pseudonym")).text
    assert sign_in(site, provider, "pseudonym").path == "/konto"
    assert "kein Konto" in sign_in(site, provider, "pseudonym", "/verwaltung").errors


def test_staff_need_no_further_factor(site, provider):
    with site.portal.transaction() as ctx:
        add_staff(ctx, "clerk@example.org")
    assert (
        sign_in(site, provider, "clerk", "/verwaltung", email="clerk@example.org", email_verified=True).title
        == "Eingang"
    )


def test_an_answer_works_only_for_the_request_that_it_answers(site, provider):
    conclude(site)
    owner, other = site.visitor(), site.visitor()
    url, others_url = set_out(owner.get("/anmelden")), set_out(other.get("/anmelden"))
    query = parse_qs(urlsplit(url).query)
    assert query["code_challenge_method"] == ["S256"]
    answer = authorize(provider, url, "erika", email=EMAIL, email_verified=True)
    assert "abgebrochen" in site.visitor().get(answer).errors
    # The stolen code under the thief's own state: the nonce does not fit.
    assert (
        "nicht geklappt"
        in other.get(answer.replace(query["state"][0], parse_qs(urlsplit(others_url).query)["state"][0])).errors
    )


def test_a_provider_that_is_down_gives_a_message(open_site):
    from tests.support.smtp import free_port

    site = open_site(customer_oidc_issuer=f"http://127.0.0.1:{free_port()}")
    assert "nicht geklappt" in site.visitor().get("/anmelden").click("Mit OpenID").errors

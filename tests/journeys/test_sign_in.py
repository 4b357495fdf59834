import pytest
from sqlmodel import select

from app.platform.models import Job
from tests.support.ordering import EMAIL, order


@pytest.fixture
def customer(site):
    return order(site)


def ask(site, email=EMAIL, path="/anmelden", **options):
    return site.visitor(**options).get(path).submit("Code schicken", email=email)


def test_a_code_leads_to_the_page_that_was_wanted(site, customer):
    page = ask(site, " Erika@Example.org ", f"/konto/vertraege/{customer.number}/zahlung")
    code = site.mail("Code").code
    assert page.submit("Anmelden", code=f"{code[:3]} {code[3:]}").title == "Zahlungsweise"


def test_it_leads_to_no_other_site(site, customer):
    page = ask(site, path="/anmelden?weiter=//example.org/")
    assert page.submit("Anmelden", code=site.mail("Code").code).path == "/konto"


def test_an_unknown_address_gets_the_same_answer_and_no_mail(site, customer):
    known, unknown = ask(site), ask(site, "nobody@example.org")
    assert known.text.replace(EMAIL, "") == unknown.text.replace("nobody@example.org", "")
    assert known.submit("Anmelden", code="1").errors == unknown.submit("Anmelden", code="1").errors
    assert not site.mails("nobody@example.org")


def test_a_code_works_once_and_only_in_its_browser(site, customer):
    other, page = ask(site), ask(site)
    code = site.mail("Code").code
    assert other.submit("Anmelden", code=code).errors
    assert page.submit("Anmelden", code=code).path == "/konto"
    assert page.submit("Anmelden", code=code).path == "/anmelden"


@pytest.mark.parametrize(("seconds", "works"), [(599, True), (600, False)])
def test_a_code_lasts_ten_minutes(site, customer, seconds, works):
    page = ask(site)
    site.wait(seconds=seconds)
    assert (page.submit("Anmelden", code=site.mail("Code").code).path == "/konto") == works


def test_five_wrong_tries_use_the_code_up(site, customer):
    page = ask(site)
    for _ in range(5):
        assert "stimmt nicht" in page.submit("Anmelden", code="0").errors
    assert "gilt nicht mehr" in page.submit("Anmelden", code=site.mail("Code").code).errors


def test_a_strangers_requests_do_not_lock_the_owner_out(site, customer):
    for address in ("192.0.2.1", "192.0.2.2"):
        answers = [ask(site, address=address).errors for _ in range(6)]
        assert [bool(errors) for errors in answers] == [False] * 5 + [True]
    page = ask(site)
    code = site.mail("Code").code
    assert len(code) == 12
    assert page.submit("Anmelden", code=code).path == "/konto"


def test_a_sent_code_is_not_kept(site, customer):
    ask(site)
    code = site.mail("Code").code
    assert not [job for job in site.rows(select(Job)) if f">{code}<" in str(job.payload)]


def test_signing_out_ends_the_session_on_the_server(site, customer):
    copied = site.visitor()
    copied.http.cookies.update(customer.visitor.http.cookies)
    assert copied.get("/konto").path == "/konto"
    signed_out = customer.page().submit("Abmelden").response.history[0]
    assert signed_out.headers["clear-site-data"] == '"storage"'
    assert copied.get("/konto").path == "/anmelden"


def test_a_session_ends_when_idle_but_not_while_in_use(site, customer):
    for _ in range(3):
        site.wait(minutes=50)
        assert customer.visitor.get("/konto").path == "/konto"
    site.wait(minutes=61)
    assert customer.visitor.get("/konto").path == "/anmelden"


def test_a_customer_is_no_staff(site, customer):
    assert customer.visitor.get("/verwaltung").path == "/verwaltung/anmelden"
    before = len(site.mails())
    ask(site, path="/verwaltung/anmelden")
    assert len(site.mails()) == before

from datetime import date

import pytest
from sqlmodel import select

from app.metering.models import Reading
from tests.support.ordering import supplied

KEPT = "async () => (await (await caches.open('reading-form')).keys()).map((request) => request.url)"


@pytest.fixture
def customer(site):
    return supplied(site)


def kept_for_offline(user):
    for _ in range(200):
        if any("for=/zaehlerstand" in url for url in user.page.evaluate(KEPT)):
            return user.page.evaluate(KEPT)
        user.page.wait_for_timeout(100)
    raise AssertionError("the form was not kept")


def test_from_the_link_to_the_receipt_in_two_screens(site, customer, phone):
    user = phone(site.url)
    user.open(site.mail("Stromzähler ab").link("/ablesen/"))
    for typed in ("012345", "12.345", "12 345", "12345,6", "12345 kWh"):
        user.fill("Zählerstand", "")
        user.fill("Zählerstand", typed)
        user.sees("Verstanden: 12.345 kWh")
    assert (
        user.page.evaluate("performance.getEntries().reduce((sum, each) => sum + (each.encodedBodySize ?? 0), 0)")
        <= 60_000
    )
    user.press("Zählerstand senden")
    user.sees("zählt für Ihre Abrechnung")
    user.check()


def test_in_the_cellar_and_back(site, customer, phone):
    user = phone(site.url)
    user.context.add_cookies(
        [{"name": "customer", "value": customer.visitor.http.cookies["customer"], "url": site.url}]
    )
    user.open("/zaehlerstand")
    for url in kept_for_offline(user):
        assert "Lindenweg" not in user.page.evaluate("async (url) => (await caches.match(url)).text()", url)

    with site.unreachable():
        user.context.set_offline(True)
        user.open("/zaehlerstand")
        user.fill("Zählerstand", "12345")
        user.page.get_by_role("button", name="Zählerstand senden").click()
        user.sees("Noch nicht gesendet")
        user.page.reload()
        user.sees("12.345 kWh vom 05.01.2027. Er zählt, wenn er bis 19.01.2027 bei uns ist.")
        user.check()
        assert not site.rows(select(Reading))
        site.wait(days=3)

    user.context.set_offline(False)
    user.sees("Danke für Ihren Zählerstand")
    assert [(each.read_date, each.kwh, each.state) for each in site.rows(select(Reading))] == [
        (date(2027, 1, 5), (12345,), "counts")
    ]
    assert len([mail for mail in site.mails() if "Zählerstand ist eingegangen" in mail.subject]) == 1
    user.open("/widerruf")
    user.page.add_script_tag(url="/static/unsent.js")
    assert [item for item in user.page.evaluate("unsent.all()") if "receipt" not in item] == []


def test_signing_out_sends_what_waits_and_leaves_no_form_behind(site, customer, phone):
    user = phone(site.url)
    user.context.add_cookies(
        [{"name": "customer", "value": customer.visitor.http.cookies["customer"], "url": site.url}]
    )
    user.open("/zaehlerstand")
    kept_for_offline(user)
    link = user.page.locator("[data-reading-link]").get_attribute("data-reading-link")
    user.open("/konto")
    fields = [["reading_total", "12345"], ["read_date", "5.1.2027"]]
    user.page.evaluate("(item) => unsent.put(item)", {"key": "waiting", "link": link, "fields": fields})
    user.press("Abmelden")
    user.sees("Sie sind abgemeldet")
    assert [each.kwh for each in site.rows(select(Reading))] == [(12345,)]
    assert user.page.evaluate(KEPT) == []

from datetime import date

import pytest
from sqlmodel import select

from app.metering.models import Reading
from tests.support.ordering import conclude


@pytest.fixture
def customer(site):
    """In supply, using 3,000 kWh a year, with 10,000 kWh on 5 January. Today is 1 April."""
    customer = conclude(site)
    site.go_to(date(2027, 1, 5))
    send(customer.again(), "10000")
    site.go_to(date(2027, 4, 1))
    return customer.again()


def send(customer, value, **fields):
    return customer.page("/zaehlerstand").submit("Zählerstand senden", reading_total=value, **fields)


def states(site):
    return [reading.state for reading in site.rows(select(Reading).order_by(Reading.id))][1:]


def test_today_is_preset(customer):
    assert customer.visitor.get("/zaehlerstand").value("read_date") == "01.04.2027"


def test_day_14_counts_and_day_15_is_late(site, customer):
    assert "zählt für Ihre Abrechnung" in send(customer, "10650", read_date="18.3.27").text
    page = send(customer, "10640", read_date="17.3.27")
    assert "lag 15 Tage zurück, erlaubt sind 14" in page.text
    assert "noch einmal ab" in site.mail("noch einmal").text
    assert states(site) == ["counts", "late"]
    assert "Zu spät, zählt nicht" in page.click("Neuen Stand melden").text


def test_the_window_closes_at_midnight_in_germany(site, customer):
    site.go_to(date(2027, 4, 2), hour=0, minute=30)  # still 1 April in UTC
    send(customer.again(), "10650", read_date="18.3.27")
    assert states(site) == ["late"]


def test_a_future_day_is_refused(site, customer):
    page = send(customer, "10700", read_date="2.4.27")
    assert "Zukunft" in page.errors
    assert page.value("reading_total") == "10700"
    assert states(site) == []


@pytest.mark.parametrize(
    ("value", "doubt"), [("9999", "niedriger"), ("14000", "ungewöhnlich viel"), ("10010", "ungewöhnlich wenig")]
)
def test_an_odd_value_is_queried_before_it_is_taken(site, customer, value, doubt):
    page = send(customer, value)
    assert doubt in page.text
    assert states(site) == []
    assert "zählt für Ihre Abrechnung" in page.submit("Zählerstand senden", reading_total="10750").text


@pytest.mark.parametrize(
    ("decision", "state", "subject"), [("accept", "counts", "übernommen"), ("reject", "rejected", "noch einmal")]
)
def test_staff_decide_when_the_customer_insists(site, customer, decision, state, subject):
    send(customer, "14000").submit("Zählerstand senden", remark="Neue Wärmepumpe")
    assert states(site) == ["queried"]
    page = site.staff().get("/verwaltung").click("Zählerstand prüfen")
    assert "Neue Wärmepumpe" in page.text
    inbox = page.submit("Entscheiden", decision=decision, reason="Geprüft am Telefon")
    assert "Zählerstand prüfen" not in inbox.text
    assert states(site) == [state]
    assert "Geprüft am Telefon" in site.mail(subject).text


def test_insisting_does_not_cover_another_odd_value(site, customer):
    assert "Stimmt das so?" in send(customer, "14000").submit("Zählerstand senden", reading_total="15000").text
    assert states(site) == []


def test_sending_the_form_twice_keeps_one_reading(site, customer):
    form = customer.page("/zaehlerstand")
    first, second = (form.submit("Zählerstand senden", reading_total="10750") for _ in range(2))
    assert first.path == second.path
    assert states(site) == ["counts"]

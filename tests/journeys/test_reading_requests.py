from datetime import date, timedelta

import pytest
from sqlmodel import select

from app.metering.models import Reading
from app.platform.clock import BERLIN
from app.platform.models import Job
from tests.support.ordering import conclude, supplied


def asked(site, subject="Stromzähler ab"):
    return [mail for mail in site.mails() if subject in mail.subject]


def test_the_link_opens_a_form_that_shows_nothing_personal_and_expires(site):
    customer = supplied(site)
    link = site.mail("Stromzähler ab").link("/ablesen/")
    form = site.visitor().get(link)
    receipt = form.submit("Zählerstand senden", reading_total="12345")
    assert "ohne Anmeldung gemeldet" in site.mail("Zählerstand ist eingegangen").text
    site.go_to(date(2027, 2, 1))
    query = site.visitor().get(link).submit("Zählerstand senden", reading_total="99")
    assert "passt nicht" in query.text
    for page in (form, receipt, query):
        for personal in ("Müller", "Lindenweg", customer.number, "1EBZ0100000024"):
            assert personal not in page.response.text
    assert site.visitor().get(link[:-1] + "x").status == 410
    site.wait(days=40)
    assert "gilt nicht mehr" in site.visitor().get(link).text


def test_two_numbers_do_instead_of_a_link_and_guessing_is_limited(site):
    customer = conclude(site)

    def attempt(meter, address):
        spaced = f"{customer.number[:4]} {customer.number[4:]}"
        return site.visitor(address=address).get("/zaehlerstand").submit("Weiter", account=spaced, meter=meter)

    for guess in range(10):
        assert "passen nicht" in attempt(str(guess), "192.0.2.1").errors
    assert "zu viele Versuche" in attempt("1EBZ0100000024", "192.0.2.1").errors
    assert attempt("1ebz 01-0000 0024", "192.0.2.2").path.startswith("/ablesen/")


def test_request_one_reminder_estimate_and_a_true_reading_that_replaces_it(open_site):
    site = open_site("eprimo")
    customer = supplied(site)  # from 5 January 2027
    customer.page("/zaehlerstand").submit("Zählerstand senden", reading_total="10000")
    site.go_to(date(2027, 12, 27))
    assert len(asked(site)) == 1
    site.go_to(date(2027, 12, 28))
    assert "bis 25. Januar 2028" in asked(site)[1].text  # four weeks from the request
    assert "Offen: 1" in site.staff().get("/verwaltung/ablesungen").text
    for days in range(18, 26):
        site.go_to(date(2028, 1, days))
    assert len(asked(site, "Erinnerung")) == 1
    assert not asked(site, "geschätzt")

    site.go_to(date(2028, 1, 26))
    assert "Ablesung vom 05.01.2027, Jahresverbrauch von 3.000 kWh" in site.mail("geschätzt").text
    customer.again().page("/zaehlerstand").submit("Zählerstand senden", reading_total="12500")
    assert [
        (each.source, each.state)
        for each in site.rows(select(Reading).order_by(Reading.id))
        if each.read_date.year == 2028
    ] == [("estimate", "replaced"), ("customer", "counts")]


@pytest.mark.parametrize(("supplier", "asked_on", "due"), [("duelmen", date(2027, 12, 1), "7. Januar 2028")])
def test_a_supplier_with_a_fixed_day(open_site, supplier, asked_on, due):
    site = open_site(supplier)
    supplied(site)
    site.go_to(asked_on)
    assert f"bis {due}" in asked(site)[-1].text


def test_moving_out_is_asked_for_under_the_closing_deadline(open_site):
    site = open_site("karlstein")
    supplied(site).visitor.get("/kuendigen").submit("jetzt kündigen")  # to 28 February
    site.go_to(date(2027, 2, 26))
    assert (
        "Schlussrechnung brauchen wir den Zählerstand vom 28. Februar 2027. Bitte melden Sie ihn bis 28. März"
        in asked(site)[-1].text
    )


def test_requests_leave_over_the_day_not_at_midnight(site):
    for number in range(2):
        conclude(site, applicant={"email": f"{number}@example.org"}, point={"meter_number": f"471{number}"})
    site.go_to(date(2027, 1, 5), hour=0)
    assert not asked(site)
    times = {job.due_at.astimezone(BERLIN).time() for job in site.rows(select(Job).where(Job.state == "waiting"))}
    assert len(times) == 2
    site.wait(hours=18)
    assert len(asked(site)) == 2


def test_a_customer_without_email_gets_a_card_and_one_who_objected_gets_none(site):
    objector = conclude(site)
    thread = objector.page("/anliegen").submit(
        "Anliegen senden", kind="self_reading_objection", text="Ich sehe schlecht."
    )
    site.staff().get(thread.path.replace("/konto", "/verwaltung")).submit("Senden", text="Gern.", outcome="resolved")
    otto = {
        "first_name": "Otto",
        "last_name": "Weiß",
        "street": "Ring",
        "house_number": "2",
        "postcode": "12345",
        "city": "M",
    }
    site.staff().get("/verwaltung/einzug").submit("Erfassen", **otto, meter_number="31140584", start="4.1.27")
    site.go_to(date(2027, 1, 5))
    inbox = site.staff().get("/verwaltung")
    assert "Zähler selbst ablesen" in inbox.text
    assert not asked(site)
    assert (
        "Scannen, Zahl eintippen, fertig"
        in inbox.click("Briefe drucken").submit("Stapel erstellen").click("Stapel 1").pdf
    )


def test_the_monthly_reminder(site):
    customer = supplied(site)
    customer.page("/verbrauch").submit("Speichern", monthly=True)
    for days in (26, 27, 28, 55):
        site.go_to(date(2027, 1, 5) + timedelta(days=days))
    assert len([mail for mail in asked(site) if "wie gewünscht" in mail.text]) == 2

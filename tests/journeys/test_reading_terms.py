"""Each supplier's own rule for self-reading, and what becomes of a reading that came late."""

from datetime import date

from sqlmodel import select

from app.metering.models import Reading
from tests.support.lives import correct, estimated, figures, from_new_year, standing
from tests.support.ordering import supplied


def send(customer, today, read, kwh):
    customer.site.go_to(today)
    page = customer.again().page("/zaehlerstand").submit("Zählerstand senden", reading_total=kwh, read_date=read)
    return page.submit("Zählerstand senden", remark="Stimmt so") if "Stimmt das so?" in page.text else page


def test_without_a_window_day_16_counts_and_no_page_names_one(open_site):
    site = open_site("eprimo")
    customer = supplied(site)
    asked = site.today
    assert "Tage her" not in customer.page("/zaehlerstand").text
    confirmation = customer.page("/dokumente").click("Vertragsbestätigung").pdf
    assert "Tagen melden" not in confirmation
    assert "Frist, die wir Ihnen nennen" in confirmation
    page = send(customer, date.fromordinal(asked.toordinal() + 16), asked.isoformat(), 10000)
    assert "zählt für Ihre Abrechnung" in page.text


def test_estimates_rest_on_late_readings_and_the_bills_say_so(open_site):
    site, customer = from_new_year(open_site)
    site.go_to(date(2027, 12, 24))
    send(customer, date(2028, 1, 15), "31.12.27", 13600)
    site.go_to(date(2028, 1, 22))
    first = standing(customer)[-1].statement
    assert figures(customer) == [((10000, 13600), 3600)]
    assert first.meters[0].end_how == "Rechnerisch ermittelt"
    assert "Zählerstand vom 31.12.2027 (13.600\xa0kWh) kam verspätet, am 15.01.2028" in first.estimate
    assert "hatten wir keinen Zählerstand" not in site.mail("geschätzt").text

    # The household's use is the one that the late reading showed, and a slip of the finger moves nothing.
    send(customer, date(2028, 12, 20), "1.12.28", 169000)
    second = estimated(customer, 2028).statement
    assert abs(second.kwh[0] - 3600) < 20
    assert "01.12.2028 (169.000\xa0kWh) kam verspätet, am 20.12.2028, und passt nicht" in second.estimate


def test_a_late_reading_below_a_billed_estimate_calls_for_a_correction_that_rests_on_it(open_site):
    site, customer = from_new_year(open_site)
    bill = estimated(customer, 2027)
    send(customer, date(2028, 2, 1), "31.12.27", 12400)
    assert "Rechnung berichtigen" in site.staff().get("/verwaltung").text
    correct(customer, bill)
    assert figures(customer) == [((10000, 12400), 2400)]
    own = select(Reading.state).where(Reading.source == "customer").order_by(Reading.id)
    assert site.rows(own) == ["counts", "late"]


def test_a_late_start_reading_is_the_start_of_the_first_bill(open_site):
    site, customer = from_new_year(open_site, start=())
    send(customer, date(2027, 1, 20), "31.12.26", 10000)
    customer.read(date(2027, 6, 30), 11900)
    customer.read(date(2027, 12, 31), 13600)
    site.go_to(date(2028, 1, 1))
    assert figures(customer) == [((10000, 13600), 3600)]
    assert "31.12.2026 (10.000\xa0kWh) kam verspätet" in standing(customer)[0].statement.estimate


def test_the_request_has_a_calendar_entry_and_the_meter_is_found_as_people_type_it(site):
    customer = supplied(site)
    entry = site.mail("Stromzähler ab").files["Zaehlerstand.ics"].replace("\r\n ", "")
    assert "DTSTART;VALUE=DATE:20270202\r\nDTEND;VALUE=DATE:20270203\r\n" in entry
    assert f"URL:{site.mail('Stromzähler ab').link('/ablesen/')}\r\n" in entry
    site.go_to(date(2027, 1, 28))
    uid = next(line for line in entry.splitlines() if line.startswith("UID:"))
    assert uid in site.mail("Erinnerung").files["Zaehlerstand.ics"].replace("\r\n ", "")

    form = site.visitor().get("/zaehlerstand")
    assert form.submit("Weiter", account=customer.number, meter="Nr. OOOOOO24").path.startswith("/ablesen/")
    assert "letzten 8" in form.submit("Weiter", account=customer.number + "1", meter="00000024").errors
    for guess in range(9):
        assert "passen nicht" in form.submit("Weiter", account=customer.number, meter=f"0000003{guess}").errors
    assert "zu viele Versuche" in form.submit("Weiter", account=customer.number, meter="00000024").text

import io
from datetime import date
from pathlib import Path

import pytest
from PIL import ExifTags, Image
from sqlmodel import select

from app.metering.models import Reading
from tests.support.ordering import conclude
from tests.support.shortcuts import walked_once


@pytest.fixture
@walked_once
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
    assert "Verspätet" in page.click("Neuen Stand melden").text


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


def test_insisting_needs_a_reason_or_a_photo(site, customer):
    page = send(customer, "14000").submit("Zählerstand senden")
    assert "Grund oder fügen Sie ein Foto an" in page.errors
    page.submit("Zählerstand senden", files={"photo": picture()})
    assert site.staff().get("/verwaltung").click("Zählerstand prüfen").soup.select("img.photo")


@pytest.mark.parametrize(
    ("typed", "question"), [("107506", "Nachkommastelle mitgetippt"), ("1075", "Fehlt eine Ziffer")]
)
def test_the_usual_slips_are_recognised(customer, typed, question):
    page = send(customer, typed)
    assert question in page.text
    if typed == "107506":
        assert "Verbrauch seit 5. Januar 2027 750 kWh" in page.submit("Stattdessen 10.750 kWh senden").text


def test_a_reading_can_be_corrected_even_after_the_window(site, customer):
    receipt = send(customer, "10760")
    site.go_to(date(2027, 4, 20))
    form = customer.again().visitor.get(receipt.path).click("Korrigieren")
    form.submit("Zählerstand senden", reading_total="10706")
    assert states(site) == ["replaced", "counts"]


def test_a_second_reading_of_a_day_replaces_the_first_and_one_between_must_fit(site, customer):
    send(customer, "10760")
    send(customer, "10750")
    assert "höher als der spätere Stand" in send(customer, "10755", read_date="25.3.27").text
    send(customer, "10700", read_date="25.3.27")
    assert states(site) == ["replaced", "counts", "counts"]


def test_an_accepted_lower_reading_replaces_the_wrong_one_before_it(site, customer):
    send(customer, "1750").submit("Zählerstand senden", remark="Im Januar vertippt")
    site.staff().get("/verwaltung").click("Zählerstand prüfen").submit("Entscheiden", decision="accept")
    assert [each.state for each in site.rows(select(Reading).order_by(Reading.id))] == ["replaced", "counts"]


def test_an_exchange_and_a_roll_over(site, customer):
    fields = {"number": "1LGZ4711", "digits": "5", "day": "1.3.27", "opening_total": "99900"}
    page = customer.office("/zaehler/wechsel")
    assert "niedriger" in page.submit("Speichern", closing_total="9999", **fields).errors
    page.submit("Speichern", closing_total="10500", **fields)
    assert "Verbrauch seit 1. März 2027 250 kWh" in send(customer, "00150").text
    assert customer.page("/zaehlerstand").soup.select(".digits-5")
    assert "1LGZ4711" in site.mail("gewechselt").text


def test_the_receipt_has_chart_and_forecast_and_the_history_opens_in_excel(customer):
    page = send(customer, "14000").submit("Zählerstand senden", reading_total="10750", remark="=1+1")
    assert "Prognose fürs Jahr" in page.text
    assert len(page.soup.select(".chart rect.own")) == 4
    content = customer.page("/verbrauch").click("Als CSV").response.content
    assert content.startswith("\ufeffAbgelesen am;Zählernummer;".encode())
    assert content.endswith("01.04.2027;1EBZ0100000024;10750;Selbst abgelesen;Zählt;'=1+1\r\n".encode())


def picture(kind="JPEG", size=(4000, 3000)):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSLatitudeRef] = "N"
    content = io.BytesIO()
    Image.new("L", size).save(content, kind, exif=exif)
    return ("meter", content.getvalue())


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
def test_a_photo_is_turned_shrunk_stripped_and_private(site, customer, kind):
    address = send(customer, "10750", files={"photo": picture(kind, (2000, 1500))}).soup.select_one("img.photo")["src"]
    image = Image.open(io.BytesIO(customer.visitor.http.get(address).content))
    assert (image.format, image.size, dict(image.getexif())) == ("JPEG", (1200, 1600), {})
    assert site.visitor().get(address).path == "/anmelden"


def test_a_heic_photo_is_kept_unopened_as_a_download(site, customer):
    content = (Path(__file__).parents[1] / "files" / "grey.heic").read_bytes()
    receipt = send(customer, "1750", files={"photo": ("x.jpg", content)}).submit("Zählerstand senden")
    for page in (receipt, site.staff().get("/verwaltung").click("Zählerstand prüfen")):
        assert not page.soup.select("img.photo")
        response = page.click("Foto des Zählers herunterladen").response
        assert (response.content, response.headers["content-type"]) == (content, "image/heic")
        assert response.headers["content-disposition"] == 'attachment; filename="Zaehlerfoto.heic"'
    assert "/ablesen/" not in customer.office("/zaehlerstand").response.text


@pytest.mark.parametrize(
    ("photo", "message"),
    [
        (lambda: ("x.jpg", picture()[1][:3000]), "nicht öffnen"),
        (lambda: ("x.svg", b"<svg/>"), "nicht öffnen"),
        (lambda: picture("PNG", (8000, 6400)), "50 Megapixel"),
        (lambda: ("x.jpg", bytes(20_000_001)), "20 MB"),
    ],
)
def test_a_bad_photo_does_not_lose_the_value(customer, photo, message):
    page = send(customer, "10750", files={"photo": photo()})
    assert message in page.errors
    assert "zählt für Ihre Abrechnung" in page.submit("Zählerstand senden").text

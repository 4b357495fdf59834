"""Prices by the quarter-hour, use and cost, the comparison with the dynamic tariff, and the price feed."""

import html
import io
import json
import logging
import re
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

from jinja2 import Environment
from sqlmodel import select

from app.billing.insight.feeds import PriceFeed
from app.billing.spot.days import SpotDay
from app.billing.spot.invented import invented_prices
from app.contracts.queries import locked_contract
from app.platform.rendering.formatting import eur
from app.rules.invented_use import household_day
from app.rules.periods import Period
from tests.support.files import take_over
from tests.support.ordering import Ordered
from tests.support.smart import LOCATION, send, send_day, taken_over
from tests.support.visitor import squeezed


def lines_to_paste(page):
    evcc, home_assistant = (
        html.unescape(each) for each in re.findall(r"<pre.*?>(.*?)</pre>", page.response.text, re.S)
    )
    return re.search(r"\n      uri: (\S+)", evcc)[1], re.search(r"- resource: (\S+)", home_assistant)[1], home_assistant


def test_a_dynamic_customer_sees_prices_and_costs_and_feeds_them_to_devices(open_site, caplog):
    site = open_site(today=date(2026, 9, 29))
    erika = taken_over(site, date(2026, 9, 1))
    send(site, date(2026, 9, 1), date(2026, 9, 30))
    site.go_to(date(2026, 10, 24))
    (bill,) = erika.bills
    assert "Die Börsenpreise für heute fehlen uns noch" in erika.again().page("/strompreis").text
    september = erika.page("/kosten?monat=2026-09").text
    assert squeezed(f"Kosten{eur(bill.statement.gross)}").replace(" ", "") in september.replace(" ", "")
    assert "Stimmt auf den Cent" in september
    send_day(site, date(2026, 9, 3), wh=(500,) * 96)
    assert "nach der Rechnung berichtigt" in erika.page("/kosten?monat=2026-09").text
    send(site, date(2026, 10, 1), date(2026, 10, 20))
    send(site, date(2026, 10, 22), date(2026, 10, 22), state="P", prices=False)
    october = erika.page("/kosten")
    for words in ("vorläufig", "nicht mitgezählt: 2", "nicht enthalten: 1", "sind erfunden"):
        assert words in october.text
    assert "Ohne feste Posten" in october.click("20.10.2026").text

    # (18.40 + 10.00) x 1.19 today; tomorrow the clocks go back, and the second 2 o'clock is (18.40 - 25.00) x 1.19.
    send_day(site, site.today, prices=(10_000,) * 96)
    assert "33,80 ct" in erika.page().text
    assert "meist gegen 13 Uhr" in erika.page().click("Preise für heute und morgen").text
    tomorrow = (10_000,) * 12 + (-25_000,) * 4 + (10_000,) * 84
    with site.portal.transaction() as ctx:
        ctx.db.add(SpotDay(day=date(2026, 10, 25), prices=tomorrow, source="smard", received_at=ctx.now))
    page = erika.page("/strompreis")
    for words in ("02:00 MEZ–03:00 Uhr", "−7,85 ct", "25 Stunden", "Bundesnetzagentur | SMARD.de", "CC BY 4.0"):
        assert words in page.text

    caplog.set_level(logging.INFO, "app")
    form, device = page.click("Wallbox und Smart Home"), site.visitor().http
    evcc, home_assistant, configuration = lines_to_paste(form.submit("Adresse erstellen"))
    assert lines_to_paste(form.submit("Adresse erstellen"))[0] == evcc
    rates = device.get(evcc).json()
    assert len(rates) == 196
    assert rates[108] == {"start": "2026-10-25T01:00:00Z", "end": "2026-10-25T01:15:00Z", "value": -0.07854}
    answer = device.get(home_assistant)
    assert (answer.json()["price"], answer.headers.get("set-cookie")) == (0.33796, None)
    state = Environment(autoescape=True).from_string(configuration.partition("state: |")[2])
    at_night = datetime(2026, 10, 25, 1, 14, tzinfo=UTC)
    assert state.render(utcnow=lambda: at_night, state_attr=lambda _, key: answer.json()[key]).strip() == "-0.07854"

    secret = evcc.split("/")[-2]
    exported = zipfile.ZipFile(io.BytesIO(page.visitor.get("/konto/daten/auskunft").response.content)).read(
        "Daten.json"
    )
    assert set(json.loads(exported)["pricefeed"][0]) == {"id", "contract_id", "created_at", "ended_at"}
    logged = [str(vars(each)) for each in caplog.records if each.name.startswith("app.")]
    assert any("/preise/{secret}/evcc.json" in each for each in logged)
    assert secret not in str([logged, site.app.state.tallies, site.rows(select(PriceFeed))])

    second = lines_to_paste(erika.page("/preis-adresse").submit("Neue Adresse erstellen"))[0]
    assert [device.get(each).status_code for each in (evcc, second)] == [404, 200]
    assert "gilt nicht mehr" in form.submit("Adresse erstellen").text
    erika.office("/preis-adresse").submit("Adresse abschalten")
    assert device.get(second).status_code == 404
    third = lines_to_paste(erika.page("/preis-adresse").submit("Adresse erstellen"))[0]
    with site.portal.transaction() as ctx:
        locked_contract(ctx, erika.contract.id).end_date = site.today
    assert len(device.get(third).json()) == 96
    site.wait(days=1)
    assert device.get(third).status_code == 404


def test_a_fixed_tariff_is_compared_honestly_and_shows_module_3(open_site):
    site, days = open_site(today=date(2026, 11, 12)), Period(date(2026, 11, 1), date(2026, 11, 10))
    erika = taken_over(site, days.first, "natur")
    send(site, days.first, days.last)
    send(site, date(2026, 11, 11), date(2026, 11, 11), state="P")
    values = [pair for day in days for pair in zip(household_day(LOCATION, day), invented_prices(day), strict=True)]
    wh, spot = sum(wh for wh, _price in values), sum(wh * price for wh, price in values)
    lines = (Decimal("18.40") * wh / 1000, Decimal(spot) / 10**6, Decimal(13800 * 10) / 365, Decimal(2521 * 10) / 365)
    page = erika.again().page().click("Lohnt sich der dynamische Tarif")
    assert squeezed(eur(round(sum(map(round, lines)) * Decimal("1.19")))) in page.text
    assert "10 von 10" in page.text
    assert page.click("Wechsel zum").path.endswith("/tarifwechsel/dynamisch")
    send_day(site, days.first, prices=(900_000,) * 96)
    assert "mehr bezahlt" in erika.page("/dynamisch").text

    assert "Ihr Strompreis jetzt" not in erika.page().text
    address = lines_to_paste(erika.page("/preis-adresse").submit("Adresse erstellen"))[0]
    with site.portal.transaction() as ctx:
        locked_contract(ctx, erika.contract.id).modules = ((date(2026, 11, 13), 3),)
    prices = [rate["value"] for rate in site.visitor().http.get(address).json()]
    assert (len(set(prices[:96])), len(set(prices[96:]))) == (1, 3)
    assert "Morgen, 1 Stunde" in erika.page().click("Preise für heute und morgen").text


def test_what_cannot_be_given_is_said(open_site):
    site = open_site(today=date(2027, 3, 27))
    erika = taken_over(site, date(2027, 3, 1), smart=False).again()
    # (18.40 + 11.00) x 1.19, whatever the exchange says; the clocks go forward tomorrow.
    send_day(site, site.today, prices=(50_000,) * 96)
    page = erika.page("/strompreis")
    assert "34,99 ct" in page.text
    assert "statt des Börsenpreises" in page.text
    assert "sobald Sie ein intelligentes Messsystem haben" in erika.page("/kosten").text
    address = lines_to_paste(erika.page("/preis-adresse").submit("Adresse erstellen"))[0]
    assert [rate["value"] for rate in site.visitor().http.get(address).json()] == [0.34986] * (96 + 92)

    row = "Vertragskonto;Nachname;Straße;Hausnummer;PLZ;Ort;E-Mail;Tarif;Vertragsschluss;Lieferbeginn;Zählernummer;"
    take_over(
        site,
        f"{row}Zählerstand HT;Zählerstand NT;Ablesedatum;Abgerechnet bis;"
        "Jahresverbrauch HT;Jahresverbrauch NT;Abschlag\n"
        "700102;Kern;Weg;2;12345;Musterstadt;paul@example.org;tag-nacht;2025-09-01;2025-10-01;77140584;"
        "100;200;2027-02-28;2027-02-28;2000;1000;95\n",
    )
    paul = Ordered(site, None, "paul@example.org", "700102").again()
    for path in ("/strompreis", "/preis-adresse"):
        text = paul.page(path).text
        assert "NT je kWh" in text
        assert "Adresse erstellen" not in text

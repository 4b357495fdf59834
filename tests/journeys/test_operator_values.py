"""What the meter's operator sends, cancels and corrects."""

import io
from datetime import date
from itertools import permutations

from sqlmodel import select

from app.exchange import reading_import
from app.exchange.report import Report
from app.metering.models import Reading, ReadingRequest
from app.platform.tasks import open_tasks
from tests.support.files import CONTRACTS, meter_value, take_over
from tests.support.lives import correct, figures, from_new_year, standing
from tests.support.operator import cancellation, interchange, message, smart_value

LOCATION = "50375312838"


def test_the_same_value_stands_in_whichever_order_and_however_often_the_files_come(open_site):
    site = open_site("bad-lauterberg")
    take_over(site)
    take_over(site, "Zähler;Datum;Stand\n880011;9.12.26;30570\n", "readings")

    def sent(number, kwh, written="202612100700", meter="880011"):
        return message(number, meter_value(meter, kwh), written=written)

    first, later = sent("A", 30580), "202612110700"
    cases = [
        ([first, cancellation("A")], 30570),
        ([sent("A", 80530), cancellation("A"), sent("B", 30590)], 30590),
        ([first, cancellation("A"), sent("B", 30580)], 30580),
        ([first, sent("B", 30575, later)], 30575),
        ([first, sent("B", 30590, later), cancellation("B")], 30580),
        ([first, sent("B", 30590), cancellation("B")], 30580),
        ([sent("A", 5, meter="999"), cancellation("A")], 30570),
    ]

    def store(ctx, *messages):
        report = Report()
        reading_import.store(ctx, reading_import.read(io.BytesIO(interchange(*messages).encode()), report), report)
        return report.outcome

    with site.portal.transaction() as ctx:
        before = len(ctx.db.exec(open_tasks()).all())
        for messages, kwh in cases:
            for files in (*([[each] for each in order] for order in permutations(messages)), [messages]):
                for file in files:
                    store(ctx, *file)
                assert all(store(ctx, *file).keys() <= {"known"} for file in files)
                live = select(Reading).where(Reading.read_date == date(2026, 12, 9), Reading.state != "replaced")
                assert [(each.kwh, each.state) for each in ctx.db.exec(live)] == [((kwh,), "counts")], files
                assert len(ctx.db.exec(open_tasks()).all()) == before
                ctx.db.rollback()

    take_over(site, interchange(first), "readings")
    for messages in ([cancellation("A"), sent("B", 30575)], [sent("B", 30590)], [cancellation("A")]):
        with site.portal.reading() as ctx:
            previewed = store(ctx, *messages)
        with site.portal.transaction() as ctx:
            assert store(ctx, *messages) == previewed
            ctx.db.rollback()
    assert "Zuzuordnen 2" in take_over(site, interchange(sent("B", 30590)), "readings").text
    assert "mehrere Werte" in site.staff().get("/verwaltung").click("Zählerstand zuordnen").text


def test_a_smart_meters_value_goes_by_its_market_location_or_to_staff(open_site):
    site = open_site("bad-lauterberg")
    header, one, other = CONTRACTS.splitlines()
    take_over(site, f"{header};MaLo\n{one};{LOCATION}\n{other};\n")
    content = interchange(
        message("A", smart_value(LOCATION, 30590)),
        message("B", smart_value("", 4700)),
        message("C", meter_value("880011", 99999, "203012092300")),
        message("D", meter_value("880011", "viel")),
    )
    page = take_over(site, content, "readings")
    assert all(each in page.text for each in ("Zählt 1 Zuzuordnen 1", "Zukunft", "„viel“"))
    page = site.staff().get("/verwaltung").click("Zählerstand zuordnen")
    assert "Konfigurations-ID cfg-1" in page.text
    page.submit("Diesem Vertrag", number="700102")
    take_over(site, interchange(cancellation("B")), "readings")
    assert [(each.kwh, each.state) for each in site.rows(select(Reading).order_by(Reading.id))[2:]] == [
        ((30590,), "counts"),
        ((4700,), "replaced"),
    ]

    take_over(site, f"{header};MaLo\n{other};{LOCATION}\n")
    take_over(site, interchange(message("E", smart_value(LOCATION, 30600, "202612102300"))), "readings")
    page = site.staff().get("/verwaltung").click("Zählerstand zuordnen")
    assert all(each in page.text for each in ("Mehrere Verträge", LOCATION, "Großmann", "Öztürk"))


def test_a_cancelled_value_is_asked_for_again_or_has_its_bill_corrected(open_site):
    site, customer = from_new_year(open_site)

    def send(number, kwh):
        value = meter_value("1EBZ0100000024", kwh, "202712312300")
        take_over(site, interchange(message(number, value)), "readings")

    site.go_to(date(2027, 12, 24))
    site.go_to(date(2028, 1, 1))
    send("A", 13400)
    take_over(site, interchange(cancellation("A")), "readings")
    assert site.rows(select(ReadingRequest).order_by(ReadingRequest.id))[-1].state == "open"
    send("B", 13100)
    site.go_to(date(2028, 1, 2))
    assert figures(customer) == [((10000, 13100), 3100)]

    take_over(site, interchange(cancellation("B")), "readings")
    assert "Rechnung berichtigen" in customer.office().text
    site.go_to(date(2028, 1, 3))
    send("C", 13010)
    correct(customer, standing(customer)[-1])
    site.go_to(date(2028, 1, 4))
    assert figures(customer) == [((10000, 13010), 3010)]
    assert "Rechnung berichtigen" not in customer.office().text

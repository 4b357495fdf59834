"""Files that come a second time, or that have more in them than is taken."""

from datetime import date

from sqlmodel import select

from app.collection.models import BankLine
from app.formats.statements.model import Payment
from tests.journeys.test_statement_dry_run import FILES
from tests.support import operator
from tests.support.bank import upload
from tests.support.files import meter_value, preview, take_over

OWN = "DE02100500000054540402"


def supplied(open_site):
    site = open_site("musterstadt")
    take_over(site, (FILES / "setup-contracts.csv").read_bytes())
    return site


def export(day, *texts):
    rows = "".join(f"{day}.12.2026;Gutschrift;{text};64,00;{OWN}\n" for text in texts)
    return f"Buchungstag;Umsatzart;Buchungstext;Betrag;IBAN Kontoinhaber\n{rows}".encode()


def test_what_the_first_release_read_in_part_is_not_booked_again_unasked(open_site):
    site = supplied(open_site)
    swift = (
        f":20:A\n:25:{OWN}\n:60F:C261201EUR0,00\n:61:2612051205C64,00NTRFNONREF\n"
        ":86:166?20EREF+2026-12-05T08\n:15:42?21SVWZ+Strom 70020022\n:62F:C261205EUR64,00\n-"
    )
    stories = {
        # The file again, without its text and with it
        1: (Payment(6400), export("01", "Strom 70020022"), ["twin"]),
        # Either payment may be the stored one.
        2: (Payment(6400), export("02", "Strom 70030033", "Strom 70020022"), ["twin", "twin"]),
        3: (Payment(6400, text="Strom"), export("03", "Strom? 70030033", "Strom? 70020022"), ["twin", "twin"]),
        4: (
            Payment(6400, name="SÃ¼ÃŸ", text="fÃ¼r 70020022"),
            export("04", "Auftraggeber: Süß Buchungstext: für 70020022"),
            ["twin"],
        ),
        5: (Payment(6400, text="EREF+2026-12-05T08", end_to_end_id="2026-12-05T08"), swift.encode(), ["twin"]),
        # Nothing was lost here, so the other payment counts.
        6: (Payment(6400, text="Strom 70020022"), export("06", "Strom 70030033", "Strom 70020022"), [""]),
    }
    found = {}
    for day, (payment, content, _right) in stories.items():
        with site.portal.transaction() as ctx:
            ctx.add(
                BankLine(
                    fingerprint="old", bank_reference="", day=date(2026, 12, day), payment=payment, state="matched"
                )
            )
        upload(site, content=content)
        upload(site, content=content)
        new = select(BankLine).where(BankLine.day == date(2026, 12, day), BankLine.traced)
        found[day] = [line.doubt for line in site.rows(new)]
    assert found == {day: right for day, (_payment, _content, right) in stories.items()}


def test_the_pages_name_what_a_file_leaves_out_or_takes_back(open_site):
    site = supplied(open_site)
    page = upload(site, content=export("01", "Strom 70020022") + "Ohne Gewähr\n".encode())
    assert "Nicht gelesen: Zeile 3: Text ohne Umsatz („Ohne Gewähr“)." in page.text
    value = operator.message("B1", meter_value("1ABC0070010011", 18342))
    take_over(site, operator.interchange(value), "readings")
    future = operator.message("B2", meter_value("1ABC0070020022", 5, "203012092300"))
    page = preview(site, operator.interchange(operator.cancellation("B1"), future), "readings")
    assert "Zurückgenommen 1" in page.text
    assert "Ausgelassen 1" in page.text

    take_over(site, operator.interchange(operator.cancellation("B3")), "readings")
    late = operator.message("B3", meter_value("1ABC0070030033", 4077))
    assert (
        "1ABC0070030033, 09.12.2026: Der Wert wurde storniert."
        in preview(site, operator.interchange(late), "readings").text
    )


def test_a_preview_holds_a_files_readings_against_each_other(open_site):
    site = supplied(open_site)
    rows = (("01.10.", 5000), ("01.11.", 5200), ("01.12.", 5100))
    content = "Zähler;Datum;Stand\n" + "".join(f"1ABC0070010011;{day}2026;{kwh}\n" for day, kwh in rows)
    assert "Zählt 2 In Prüfung 1" in preview(site, content, "readings").text
    assert "Zählt 2 In Prüfung 1" in take_over(site, content, "readings").text

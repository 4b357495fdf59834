"""Tariffs with conditions, and ordering the dynamic one. Today is Friday, 18 December 2026."""

from datetime import date

from sqlmodel import select

from app.contracts.models import Agreement
from app.customers.models import Consent
from app.supplier.loading import example_path
from tests.journeys.test_paper_orders import typed_in
from tests.support.changes import announce, inbox
from tests.support.files import CONTRACTS, preview
from tests.support.ordering import Ordered, fill_in, supplied

DYNAMIC = {"tariff": "dynamisch"}
ORDER = "zahlungspflichtig bestellen"


def placed(site, review):
    thanks = review.submit(ORDER)
    return Ordered(site, review.visitor, "erika@example.org", thanks.path.rpartition("/")[2])


def test_the_dynamic_tariff_waits_for_its_smart_meter(site):
    visitor = site.visitor()
    card = visitor.get("/", kwh="3000").soup.select("details .offer")[-1].get_text()
    assert "etwa" in card and "mittleren Börsenpreis von 11,31" in card and "intelligentes Messsystem" in card
    assert (
        "Bitte lassen Sie eines einbauen" in fill_in(site, visitor, choice=DYNAMIC, point={"smart_meter": None}).errors
    )

    review = fill_in(site, visitor, choice=DYNAMIC)
    for said in ("Zusammenfassung: Vertrag mit dynamischem Tarif", "Risiken", "Netzentgelt", "fest 13,09 ct/kWh"):
        assert said in review.text
    # (3,000 kWh at 18.40 + 11.00 ct, 138.00 base and 21.01 for the meter) and 19 %
    assert "1.238,80 €" in review.text
    customer = placed(site, review)
    confirmation = customer.page("/dokumente").click("Vertragsbestätigung").pdf
    assert "§ 54 MsbG" in confirmation and "Bitte fragen Sie für mich den Einbau" in confirmation
    assert "beim Messstellenbetreiber anfragen" in inbox(site)

    site.go_to(date(2027, 1, 20))
    exchange = {"day": "19.1.27", "closing_total": "500", "opening_total": "0", "number": "1SMA0001", "smart": True}
    assert not customer.office("/zaehler/wechsel").submit("Speichern", **exchange).errors
    site.go_to(date(2027, 1, 21))
    site.go_to(date(2027, 1, 22))
    assert [mail.subject for mail in site.mails() if "Börsenpreis" in mail.subject] == [
        "Ab 20. Januar 2027 gilt für Sie der Börsenpreis"
    ]
    assert "beim Messstellenbetreiber anfragen" not in inbox(site)


def test_new_prices_reach_the_variant_without_grid_and_metering(site):
    own = {"meter_kind": "smart", "own_grid": True, "own_metering": True}
    review = fill_in(site, site.visitor(), choice=DYNAMIC, point=own)
    # (3,000 kWh at 18.40 - 8.10 - 1.32 - 2.946 + 9.50 ct, and 138.00 - 60.00 base) and 19 %
    assert "etwa 647,38 €" in review.text and "berechnet Ihnen der Netzbetreiber" in review.text
    assert "keine Abschläge" in review.text
    customer = placed(site, review)
    assert {each.kind for each in site.rows(select(Consent))} >= {"has_smart_meter", "own_grid", "own_metering"}

    # Of two cents more, one is the grid's.
    announce(site, "dynamisch", day="2027-03-01", rates0_ct_per_kwh="20,40", components5_ct_per_kwh="9,10")
    site.go_to(date(2026, 12, 19))
    with site.portal.reading() as ctx:
        new = ctx.db.exec(select(Agreement)).one().terms.tariff.prices[-1]
    assert (new.valid_from, str(new.rates[0].ct_per_kwh), new.metering) == (date(2027, 3, 1), "7.034000", None)

    home = {
        "street": "Am Hang",
        "house_number": "3",
        "postcode": "12345",
        "city": "Musterstadt",
        "meter_number": "77120",
    }
    move = customer.again().page("/umzug")
    refused = move.submit("Umzug verbindlich melden", plan="take_along", move_date="31.1.27", start="1.2.27", **home)
    assert "auch dort selbst vereinbart" in refused.errors and "intelligentes Messsystem" in refused.errors


def test_conditions_hold_wherever_a_tariff_is_chosen(open_site, tmp_path):
    for name in ("documents", "musterstadt.svg"):
        (tmp_path / name).symlink_to(example_path("musterstadt").parent / name)
    text = example_path("musterstadt").read_text().replace('["heat_pump"] }', '["heat_pump"], min_kwh = 2000 }')
    ended = "[tariffs.tag-nacht]\nconditions = { max_kwh = 2500, offered_until = 2026-12-11 }"
    (tmp_path / "supplier.toml").write_text(text.replace("[tariffs.tag-nacht]", ended))
    site, heat = open_site(tmp_path / "supplier.toml"), {"tariff": "waermepumpe"}
    visitor = site.visitor()

    assert "Nur mit Wärmepumpe. Ab 2.000 kWh im Jahr." in visitor.get("/", kwh="2000").text
    few = visitor.get("/", kwh="1999").text
    assert "Musterstadt Wärme" not in few and "Tag & Nacht" not in few
    assert "Ab 2.000 kWh" in fill_in(site, visitor, choice=heat | {"kwh": "1999"}).errors
    assert "nur mit Wärmepumpe" in fill_in(site, site.visitor(), choice=heat, point={"has_device": None}).errors
    module = {"module": "3", "device": "heat_pump", "controllable": True}
    assert "Modul 3 gibt es nur" in fill_in(site, site.visitor(), choice=heat, point=module).errors
    placed(site, fill_in(site, site.visitor(), choice=heat, point=module | {"module": "1", "meter_number": "5501"}))
    assert "Modul beim Netzbetreiber bestellen" in inbox(site)

    assert "nur bis 11. Dezember" in typed_in(site, tariff="tag-nacht", kwh="2000", signed="12.12.26").errors
    assert not typed_in(site, tariff="tag-nacht", kwh="2000", signed="11.12.26").errors
    assert "§ 41a Abs. 7" in typed_in(site, tariff="dynamisch", smart_meter=True, meter_number="5502").errors

    imported = CONTRACTS.replace(";natur;", ";waermepumpe;").replace("37431;Bad Lauterberg", "12345;Musterstadt")
    imported = imported.replace(".2019", ".2026").replace("02.06.2023;01.07.2023", "02.05.2026;01.06.2026")
    checked = preview(site, imported).text
    assert "außerhalb der Grenzen des Tarifs" in checked and "Jetzt übernehmen" in checked


def test_a_change_to_the_dynamic_tariff_and_its_withdrawal(site):
    customer = supplied(site, choice={"tariff": "grundversorgung"})
    assert "nur mit Wärmepumpe" in customer.page("/tarifwechsel/waermepumpe").submit("Weiter").errors
    review = customer.page("/tarifwechsel/dynamisch").submit("Weiter", smart_meter=True, own_metering=True)
    assert "Zusammenfassung: Vertrag mit dynamischem Tarif" in review.text and "1.213,80 €" in review.text
    assert not review.submit(ORDER).errors
    with site.portal.reading() as ctx:
        assert [each.terms.tariff.without for each in ctx.db.exec(select(Agreement).order_by(Agreement.id))] == [
            (),
            ("metering",),
        ]
    assert "beim Messstellenbetreiber anfragen" in inbox(site)
    customer.page().click("Vertrag widerrufen").submit("Widerruf bestätigen")
    assert "beim Messstellenbetreiber anfragen" not in inbox(site)

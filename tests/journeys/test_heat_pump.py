"""A household with a heat pump, when the supplier's figures, its tariff or its home change."""

import shutil
from datetime import date

from app import auditing
from app.billing.connection.late_figures import OTHER_FIGURES
from app.contracts.queries import locked_contract
from app.metering.queries import current_meter
from app.platform import tasks
from app.supplier.loading import example_path
from tests.journeys.test_modules import NEW_YEARS_EVE, bill_until, imported, lines, open_tasks, row
from tests.support.lives import correct, standing


def supplier_file(folder, old, new):
    shutil.copytree(example_path("musterstadt").parent, folder)
    file = folder / "musterstadt.toml"
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    return file


def test_grid_fees_that_come_after_the_bill_call_for_its_correction(open_site, tmp_path):
    early = supplier_file(tmp_path / "own", "module_1_eur_per_year = 127.98", "module_1_eur_per_year = 120.00")
    before = open_site(early, folder=tmp_path / "data")
    flat, by_kwh = imported(before, row(71, 4000, "kME", "1"), row(72, 4000, "iMSys", "2"))
    bill_until(before, NEW_YEARS_EVE, [(flat, 4000), (by_kwh, 4000)])
    before.go_to(date(2027, 1, 2), housekeeping=False)
    assert OTHER_FIGURES not in open_tasks(before)

    site = flat.site = open_site(folder=tmp_path / "data", today=before.today)
    for day in (3, 4):
        site.go_to(date(2027, 1, day), housekeeping=False)
    assert open_tasks(site).count(OTHER_FIGURES) == 1
    correct(flat, standing(flat)[0])
    assert lines(standing(flat)[0], "module") == [("module_1", 365, -12798)]
    # 4,000 kWh at 8.10 ct and 60.00 EUR, less the credit
    assert [each.cents for each in standing(flat)[0].statement.components if "Netzentgelt" in each.name] == [
        38400,
        -12798,
    ]
    with site.portal.transaction() as ctx:
        tasks.drop_chores(ctx, flat.contract.about, OTHER_FIGURES)

    assert not list(auditing.findings(site.portal))
    with site.portal.transaction() as ctx:
        current_meter(ctx, locked_contract(ctx, flat.contract.id)).conventional = False
        locked_contract(ctx, by_kwh.contract.id).bands = ((date(2026, 1, 1), 4000), (date(2026, 7, 1), 20_001))
    assert [each.message.partition(" ")[2] for each in auditing.findings(site.portal)] == [
        f"hat am {day} ein falsches Entgelt für den Zähler." for day in ("01.01.2026", "01.07.2026")
    ]


def test_nobody_is_promised_a_module_or_an_offer_that_is_gone(open_site, tmp_path):
    ending = "{ smart_meter = true, offered_until = 2026-12-18 }"
    site = open_site(supplier_file(tmp_path / "own", "{ smart_meter = true }", ending))
    (customer,) = imported(site, row(71, 4000, "iMSys", "2"))
    basic = customer.page("/tarifwechsel/grundversorgung")
    # (4,000 kWh at 30.60 ct, and 132.00 base less 127.98 for module 1) and 19 %
    assert "1.461,34 €" in basic.text and "Modul 2 gibt es nicht in der Grundversorgung" in basic.text
    assert "bleibt das Modul am Anschluss" in customer.page("/umzug").text
    again = customer.office("/netzentgelt/erfassen").submit("Bestätigung senden", module="2", day="1.12.2026")
    assert "schon so erfasst" in again.text

    site.wait(hours=13, minutes=55)
    review = customer.again().page("/tarifwechsel/dynamisch").submit("Weiter", own_grid=True)
    assert "Bitte bestellen Sie das Modul dort" in review.text
    site.wait(minutes=10)
    assert "nur bis 18. Dezember" in review.submit("zahlungspflichtig bestellen").text
    link = site.visitor().get("/bestellen/tarif", tariff="dynamisch", postcode="12345", kwh="4000")
    assert "nur bis 18. Dezember" in link.errors
    customer.page("/tarifwechsel/grundversorgung").submit("zahlungspflichtig bestellen")
    assert "1.461,34" in customer.page("/dokumente").click("Vertragsbestätigung").pdf

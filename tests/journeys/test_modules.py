"""The metering charge and the modules of § 14a EnWG, from the order to the bill."""

import shutil
from datetime import date

from sqlmodel import select

from app import auditing
from app.billing import cycles
from app.billing.connection import following, modules, upkeep
from app.contracts.queries import locked_contract
from app.exchange import tokens
from app.metering import counting
from app.metering.history import history_of
from app.metering.load_days import LoadDay
from app.platform import tasks
from app.platform.models import Task
from app.rules.periods import DAY, Period, add_months
from app.supplier.loading import example_path
from tests.support import changes
from tests.support.billing_system import BillingSystem
from tests.support.files import preview, take_over
from tests.support.lives import correct, standing
from tests.support.ordering import Ordered

HEADER = (
    "Vertragskonto;Nachname;E-Mail;Straße;PLZ;Ort;Tarif;Vertragsschluss;Lieferbeginn;Zähler;Zählerstand;Ablesedatum;"
    "Abgerechnet bis;Jahresverbrauch;Abschlag;Zählerart;Modul 14a;Modul ab;Marktlokation\n"
)
NEW_YEARS_EVE, LOCATION = date(2026, 12, 31), "51238696012"
# Netze BW's published fees for 2026, and a tariff that holds nothing else
GRID_ALONE = """
[tariffs.netz]
name = "Netz"
prices = [{ from = 2026-01-01, stated = "net", rates = [{ ct_per_kwh = 7.57, eur_per_year = 84 }] }]
[[grid_fees]]
from = 2026-01-01
eur_per_year = 84
ct_per_kwh = 7.57
module_1_eur_per_year = 124
module_2_ct_per_kwh = 3.03
"""


def row(number, kwh, kind="", module="", tariff="waermepumpe", since="1.1.2026", location=""):
    return (
        f"{number};Kunde;k{number}@example.org;Weg {number};12345;Musterstadt;{tariff};1.12.2025;1.1.2026;Z000{number};"
        f"1000;31.12.2025;31.12.2025;{kwh};120;{kind};{module};{since if module else ''};{location}\n"
    )


def imported(site, *rows):
    take_over(site, HEADER + "".join(rows))
    numbers = [each.partition(";")[0] for each in rows]
    return [Ordered(site, None, f"k{number}@example.org", number).again() for number in numbers]


def bill_until(site, day, used):
    """`used` has each customer with what their meter shows beyond its first 1,000 kWh."""
    site.go_to(day, housekeeping=False)
    with site.portal.transaction() as ctx:
        for customer, kwh in used:
            history = history_of(ctx, locked_contract(ctx, customer.contract.id))
            counting.keep(ctx, history, day, (1000 + kwh,), source="operator")
    site.go_to(day + DAY, housekeeping=False)


def lines(bill, *kinds):
    return [(line.kind, line.quantity, line.cents) for line in bill.statement.lines if line.kind.startswith(kinds)]


def open_tasks(site):
    return [task.title for task in site.rows(tasks.open_tasks())]


def test_the_published_case_on_real_bills_and_the_yearly_limit_under_monthly_ones(open_site, tmp_path):
    shutil.copytree(example_path("musterstadt").parent, tmp_path / "own")
    file = tmp_path / "own/musterstadt.toml"
    text = file.read_text()
    file.write_text(text[: text.index("[[grid_fees]]")] + GRID_ALONE + text[text.index("[fuel_mix]") :])
    site = open_site(file, today=date(2026, 1, 1))
    cases = [(6500, ""), (6500, "Modul 1"), (2500, ""), (4000, "2"), (498, "1")]
    *yearly, monthly = imported(site, *(row(70 + n, *case[:1], "", case[1], "netz") for n, case in enumerate(cases)))
    with site.portal.transaction() as ctx:
        contract = locked_contract(ctx, monthly.contract.id)
        cycles.choose_in_order(ctx, contract, "monthly")
        contract.period_end = None
    # The first six months' grid fee is above the credit, and the whole year's is not.
    for month, kwh in enumerate((*range(55, 331, 55), *range(358, 471, 28)), 1):
        bill_until(site, add_months(date(2026, 1, 1), month) - DAY, [(monthly, kwh)])
    bill_until(site, NEW_YEARS_EVE, zip((*yearly, monthly), (kwh for kwh, _module in cases), strict=True))

    without, flat, household, device = (standing(each)[0].statement.net for each in yearly)
    assert (without, flat, household + device) == (57605, 45205, 39445)
    bills = standing(monthly)
    assert (len(bills), lines(bills[7], "module_1")) == (12, [("module_1", 31, -1053), ("module_1_limit", 1, 128)])
    paid = sum(line.cents for bill in bills for line in bill.statement.lines if line.kind != "fee")
    # Nothing, but for the rounding of each month's lines
    assert abs(paid) <= 6
    assert not list(auditing.findings(site.portal))
    assert [task.detail for task in site.rows(select(Task).where(Task.title == upkeep.FIGURES_MISSING))] == ["2027"]


def test_a_module_is_ordered_backdated_changed_and_stays_with_the_house(site):
    customer, basic = imported(site, row(71, 4000), row(72, 4000, tariff="grundversorgung"))
    assert basic.page("/netzentgelt").soup.select("[name=module]")[-1]["value"] == "1"
    page = customer.page("/mehr").click("Netzentgelt sparen")
    # (8.10 - 3.24) x 4,000 kWh + 60.00 EUR, and 127.98 EUR, with VAT
    assert all(said in page.text for said in ("etwa 303 €", "etwa 152 €", "nur mit einem intelligenten Messsystem"))
    errors = page.submit("Modul bestellen", module="2", device="heat_pump").errors
    assert "als steuerbar angemeldet" in errors and "eigenen Zähler" in errors
    wish = {"device": "heat_pump", "controllable": True}
    page.submit("Modul bestellen", module="1", **wish)
    told = site.mail("Netzentgelt ist eingegangen").text
    assert "4,2 kW" in told and "Modul 2" not in told
    assert {modules.TELL_GRID, modules.ANSWER.title} <= set(open_tasks(site))

    bill_until(site, NEW_YEARS_EVE, [(customer, 4000)])
    assert not lines(standing(customer)[0], "module")
    site.staff().get("/verwaltung/aufgaben/module/1").submit("Bestätigung senden", day="20.10.2026")
    (bill,) = standing(customer)
    assert lines(bill, "module", "metering") == [
        ("metering", 292, 1681),
        ("metering", 73, 420),
        ("module_1", 73, -2560),
    ]
    assert "§ 14a Modul 1" in customer.again().page(f"/rechnungen/{bill.number}").text
    assert "haben wir berichtigt" in site.mail("Netzentgelt ist bestätigt").text
    assert not {modules.TELL_GRID, modules.ANSWER.title} & set(open_tasks(site))
    assert "schon entschieden" in customer.page("/netzentgelt").visitor.post(*resent(customer, "zuruecknehmen")).text

    customer.page("/netzentgelt").submit("Modul beenden")
    site.staff().get("/verwaltung/aufgaben/module/2").submit("Ablehnung senden", reason="Das Gerät ist noch gemeldet.")
    assert "noch gemeldet" in site.mail("Netzentgelt ist abgelehnt").text
    before = customer.contract.instalment_cents
    customer.office("/netzentgelt").submit("Modul wechseln", module="2", own_meter=True, **wish)
    site.staff().get("/verwaltung/aufgaben/module/3").submit("Bestätigung senden")
    assert before - customer.contract.instalment_cents in (1200, 1300)
    assert "Ihr Abschlag beträgt ab" in site.mail("Netzentgelt ist bestätigt").text

    with site.portal.transaction() as ctx:
        locked_contract(ctx, customer.contract.id).end_date = date(2027, 1, 31)
    moved_in = {"first_name": "Nora", "last_name": "Neu", "email": "nora@example.org", "meter_number": "Z00071"}
    address = {"street": "Weg", "house_number": "71", "postcode": "12345", "city": "Musterstadt"}
    address |= {"kwh": "4000", "start": "1.2.2027", "email_proved": True}
    assert not site.staff().get("/verwaltung/einzug").submit("Erfassen", **moved_in, **address).errors
    site.go_to(date(2027, 1, 2))
    site.go_to(date(2027, 1, 3))
    # Basic supply has no module 2.
    (told,) = [mail for mail in site.mails("nora@example.org") if "Netzentgelt" in mail.subject]
    assert "Modul 1: fester Abzug" in told.text and "gehört zu Ihrem Anschluss" in told.text

    with site.portal.transaction() as ctx:
        locked_contract(ctx, customer.contract.id).modules = ((date(2026, 10, 21), 1),)
    assert [each.message for each in auditing.findings(site.portal)] == [
        f"{bill.number} passt am 20.10.2026 nicht zum § 14a-Modul."
    ]


def resent(customer, action):
    form = customer.page("/netzentgelt").soup.select_one("main form")
    return f"/konto/vertraege/{customer.number}/netzentgelt/{action}", {
        "_token": form.select_one("[name=_token]")["value"]
    }


def test_the_metering_line_follows_the_meter_and_a_correction_keeps_its_band(site):
    old, smart = imported(site, row(71, 4000, "kME"), row(72, 5000, "iMSys"))
    bill_until(site, NEW_YEARS_EVE, [(old, 4000), (smart, 7000)])
    assert lines(standing(old)[0], "metering") == [("metering", 365, 1200)]
    assert "40,00 €" in site.mail("Entgelt für den Zähler", smart.email).text
    correct(smart, standing(smart)[0])
    assert lines(standing(smart)[0], "metering") == [("metering", 365, 2521)]

    old.office("/zaehler").submit("Speichern", conventional=False)
    assert lines(standing(old)[0], "metering") == [("metering", 365, 2101)]
    gateway = {"number": "Z00071", "smart": True, "closing_total": 4000, "opening_total": 4000}
    assert not old.office("/zaehler/wechsel").submit("Speichern", day="19.10.2026", **gateway).errors
    assert lines(standing(old)[0], "metering") == [("metering", 292, 1681), ("metering", 73, 504)]
    old.office("/zaehler").submit("Speichern", operator="Eigen GmbH")
    assert lines(standing(old)[0], "metering") == [("metering", 292, 1681)]
    assert "rechnet selbst mit Ihnen ab" in site.mail("Entgelt für den Zähler", old.email).text
    before = smart.contract.instalment_cents
    own = {"number": "N1", "smart": True, "closing_total": 8000, "opening_total": 0, "operator": "Eigen GmbH"}
    assert not smart.office("/zaehler/wechsel").submit("Speichern", **own | {"number": "N00072"}).errors
    assert before - smart.contract.instalment_cents in (300, 400)

    take_over(site, HEADER + row(71, 4000, "kME", "1", since="1.7.2026").replace("kME", "iMSys"))
    assert following.BILL_IS_OUTDATED in open_tasks(site)
    assert not list(auditing.findings(site.portal))


def test_a_smart_meters_band_goes_by_three_years_once_there_are_three(open_site):
    site = open_site(today=date(2026, 12, 1))
    (customer,) = imported(site, row(71, 9000, "iMSys"))
    for year, kwh in ((2026, 9000), (2027, 18000), (2028, 21000)):
        bill_until(site, date(year, 12, 31), [(customer, kwh)])
    assert [kwh for _day, kwh in customer.contract.bands][::3] == [9000, 7000]
    assert customer.contract.yearly_kwh[0] < 6000


def test_module_3_through_the_api_is_shown_and_billed_by_the_quarter_hour(site):
    refused = preview(site, HEADER + row(71, 4000, "mME", "1+3") + row(72, 4000, "", "2", "grundversorgung")).text
    assert "nur mit einem intelligenten" in refused and "nicht in der Grundversorgung" in refused
    (customer,) = imported(site, row(71, 4000, "iMSys", location=LOCATION))
    with site.portal.transaction() as ctx:
        system = BillingSystem(site.url, tokens.issue(ctx, "erp", tokens.SCOPES))
        for day in Period(date(2026, 12, 12), NEW_YEARS_EVE):
            ctx.db.add(LoadDay(market_location_id=LOCATION, day=day, wh=(250,) * 96, states="T" * 96))
    with system.http:
        for _again in range(2):
            system.call("PUT", "/contracts/71/module", {"modul": 3, "startdatum": "2026-12-22"})
        shown = system.call("GET", "/contracts/71")
    assert (shown["zaehlertyp"], shown["module"]) == ("smart", [{"modul": 3, "startdatum": "2026-12-22"}])
    (told,) = [mail for mail in site.mails() if "Netzentgelt" in mail.subject]
    assert "50,00 € statt 30,00 €" in told.text
    # Each day 6 kWh at 5.70 ct less and 4 kWh at 3.70 ct more, with VAT
    assert "letzten 6 gemessenen Tagen hätten die Zeiten 1,39 € gespart" in customer.page("/netzentgelt").text
    bill_until(site, NEW_YEARS_EVE, [(customer, 4000)])
    site.go_to(date(2027, 1, 12))
    assert lines(standing(customer)[0], "module_3") == [("module_3_high", 40, 148), ("module_3_low", 60, -342)]


def test_a_price_change_carries_the_metering_charge_and_the_interim_price(site):
    (customer,) = imported(site, row(71, 4000, "kME", tariff="dynamisch"))
    changes.announce(site, "dynamisch", metering_conventional="15", spot_interim_ct_per_kwh="12")
    site.go_to(site.today + DAY)
    told = " ".join(site.mail("Strompreise ändern sich").text.split())
    # 3.00 EUR and 4,000 kWh at 1 ct, with VAT
    assert all(said in told for said in ("51,17 € mehr", "14,28 € im Jahr", "17,85 € im Jahr", "13,09 ct", "14,28 ct"))
    assert "Fester Arbeitspreis brutto" in told
    with site.portal.reading() as ctx:
        *_earlier, old, new = ctx.db.merge(customer.contract, load=False).agreements[0].terms.tariff.prices
    assert (new.metering.smart, new.spot.expected_ct_per_kwh) == (old.metering.smart, old.spot.expected_ct_per_kwh)

"""A bonus from the calculator to the bill. Musterstadt Fix gives 40 EUR at once and 5 % after twelve months."""

import shutil
from datetime import date
from pathlib import Path

from sqlmodel import select

from app import auditing
from app.billing import journal
from app.contracts.models import Contract
from app.exchange import views
from app.payments.models import Entry
from app.supplier import loading
from tests.support.changes import announce
from tests.support.files import preview, take_over
from tests.support.lives import BY_TRANSFER, billed, correct, from_new_year, refunded, standing
from tests.support.ordering import Ordered, fill_in

FIX = {"choice": {"tariff": "fix"}}
NEW_HOME = {"street": "Wiesenweg", "house_number": "7", "postcode": "12345", "city": "Musterstadt"}


def lacking(text, *parts):
    return [part for part in parts if part not in text.replace("\xa0", " ")]


def credits(*bills):
    return [(line.label, line.cents) for bill in bills for line in bill.statement.lines if line.kind == "bonus"]


def booked(site):
    return [each.cents for each in site.rows(select(Entry).where(Entry.kind == "bonus"))]


def test_both_bonuses_through_exactly_twelve_months(open_site):
    site, customer = from_new_year(open_site, "musterstadt", **FIX)
    # (3,000 × 28.40 ct + 138 EUR) × 1.19 = 1,178.10 EUR, of which 5 % are 58.91.
    years = ("1. Jahr, mit Bonus 1.079,19 €", "2. Jahr, ohne Bonus 1.178,10 €")
    calculator = site.visitor().get("/", kwh="3000")
    assert not lacking(calculator.text, *years, "nur für Neukunden")
    assert [each.text.split()[-1] for each in calculator.soup.select(".offer h3")][:3] == ["Natur", "Fix", "Basis"]
    assert not lacking(site.mail("Vertragsbestätigung").pdf("Vertragsbestaetigung"), *years, "anteilig", "Widerruf")
    assert customer.contract.instalment_cents == 9800

    site.go_to(date(2027, 1, 14))
    assert not lacking(customer.again().page().text, "40,00 €. Kommt bis 29. Januar 2027", "Bonus von etwa 59 €")
    assert not booked(site)
    for _twice in range(2):
        site.go_to(date(2027, 1, 15))
    assert not lacking(site.mail("Sofortbonus").text, "überweisen 40,00 € bis 29. Januar 2027")
    assert (booked(site), refunded(site)) == ([-4000], ["40.00"])
    assert "überwiesen oder verrechnet" in customer.office().text

    customer.again().visitor.get("/kuendigen").submit("jetzt kündigen")
    first = billed(customer, date(2027, 12, 31), 13000)
    assert credits(first) == [("Sofortbonus", -4000), ("Bonus nach 12 Monaten", -5891)]
    assert (first.statement.final, first.statement.gross, first.statement.advanced_cents) == (True, 107919, 4000)
    text = customer.again().page(f"/rechnungen/{first.number}").text
    assert not lacking(text, "Strom für 3.000 kWh 1.178,10 €", "5 % von 1.178,10 €", "netto 33,61 €, dazu 19 %")

    correct(customer, first, has_reading=True, reading_total="12000")
    (bill,) = standing(customer)
    assert credits(bill) == [("Sofortbonus", -4000), ("Bonus nach 12 Monaten", -4201)]
    with site.portal.reading() as ctx:
        totals = [sum(row[column] for row in journal.rows(ctx, date.min)) for column in (-3, -2, -1)]
        shown = views.contract(ctx, ctx.db.get(Contract, bill.contract_id)).bonuses
    assert list(map(str, totals)) == ["-82.01", "33.61", "6.39"]
    assert [(each.state, each.number) for each in shown] == [("billed", bill.number)] * 2

    for person in ({}, {"email": "neu@example.org"}):
        check = fill_in(site, site.visitor(), applicant=person, **FIX).text
        assert not lacking(check, "Den Bonus dieses Tarifs erhalten Sie nicht", "6 Monate")
    site.go_to(date(2028, 7, 2))
    assert "1. Jahr, mit Bonus" in fill_in(site, site.visitor(), **FIX).text

    with site.portal.transaction() as ctx:
        contract = ctx.db.get(Contract, bill.contract_id)
        contract.bonuses = tuple(each.model_copy(update={"cents": 1, "most_cents": 1}) for each in contract.bonuses)
    assert [each.message for each in auditing.findings(site.portal)] == [
        *[f"Der Bonus auf {bill.number} ist nicht der zugesagte."] * 2,
        "Der gebuchte Sofortbonus ist nicht zugesagt oder nicht genau einmal abgerechnet.",
    ]


def test_a_move_keeps_it_and_a_price_rise_pays_it_in_part(open_site):
    site, old = from_new_year(open_site, "musterstadt", paying=BY_TRANSFER, **FIX)
    site.go_to(date(2027, 1, 20))
    assert "40,00 € haben wir mit fälligen" in site.mail("Sofortbonus").text.replace("\xa0", " ")
    along = {"plan": "take_along", "move_date": "31.1.27", "start": "11.2.27", "meter_number": "4711"}
    page = old.again().page("/umzug").submit("verbindlich melden", **NEW_HOME, **along)
    new = Ordered(site, old.visitor, old.email, page.path.rpartition("/")[2])
    assert "den 10. Januar 2028 umfasst" in new.page().text
    assert "Zieht mit um" in site.mail("endet am").text
    before = billed(old, date(2027, 1, 31), 10300)
    assert credits(before) == [("Sofortbonus", -4000)]
    new.read(date(2027, 2, 10), 500)

    # The price guarantee lets a higher grid fee through.
    announce(site, "fix", day="1.4.27", rates0_ct_per_kwh="35", components5_ct_per_kwh="14,70")
    site.go_to(site.today)
    assert "vor dem 10. Januar 2028, erhalten Sie ihn anteilig" in site.mail("ändern sich").text
    new.again().visitor.get("/kuendigen").submit("jetzt kündigen", contract=new.number, notice_kind="price_change")
    final = billed(new, date(2027, 3, 31), 900)
    # 300 kWh and 31 days cost 115.33 EUR; 400 kWh and 49 days cost 157.23 EUR.
    assert (credits(final), booked(site)) == ([("Bonus nach 12 Monaten", -1363)], [-4000])
    assert "überholten Kosten" not in new.office().text
    correct(old, before, has_reading=True, reading_total="10400")
    assert "überholten Kosten" in new.office().text


def test_a_monthly_bill_gives_it_and_moving_out_ends_the_rest(open_site, tmp_path):
    file = shutil.copytree(Path(loading.__file__).parent / "examples", tmp_path / "examples") / "musterstadt.toml"
    file.write_text(file.read_text().replace('paid_within = "4 weeks"', 'paid_within = "3 months"'))
    site, customer = from_new_year(open_site, str(file), paying={"cycle": "monthly"}, **FIX)
    first = billed(customer, date(2027, 1, 31), 10300)
    customer.again().page("/umzug").submit("verbindlich melden", plan="end", move_date="28.2.27", **NEW_HOME)
    final = billed(customer, date(2027, 2, 28), 10550)
    site.go_to(date(2027, 3, 25))
    assert (credits(first), credits(final), booked(site)) == ([("Sofortbonus", -4000)], [], [])
    text = customer.again().page(f"/rechnungen/{final.number}").text
    assert "Entfällt, weil die Lieferung vor dem 31. Dezember 2027 endet" in text


def test_a_change_of_tariff_and_a_late_withdrawal(open_site):
    site, customer = from_new_year(open_site, "musterstadt", start=(), **FIX)
    site.go_to(date(2027, 1, 15))
    assert "An Ihrem bisherigen Bonus ändert" in customer.again().page("/tarifwechsel/natur").text
    customer.visitor.get("/widerruf").submit("Widerruf bestätigen")
    site.staff().get("/verwaltung").click("Widerruf prüfen").submit("ausführen")
    assert "40,00" in site.mail("Sofortbonus entfällt").text
    site.go_to(date(2027, 1, 16))
    assert (customer.contract.state, customer.contract.balance_cents, refunded(site)) == ("withdrawn", 0, [])


def test_an_import_brings_only_the_bonus_that_it_names(open_site):
    site = open_site(today=date(2026, 12, 20))
    head = "Vertragskonto;Nachname;Straße;PLZ;Ort;E-Mail;Tarif;Vertragsschluss;Lieferbeginn;Zähler;Jahresverbrauch;"
    head += "Abschlag;Zählerstand;Ablesedatum;Offener Bonus\n"
    row = "70{0};Ott;Weg {0};12345;Musterstadt;{0}@example.org;fix;1.12.25;1.1.26;471{0};3000;90;500;19.12.26;{1}\n"
    take_over(site, head + row.format(1, "75,00") + row.format(2, ""))
    take_over(site, head + row.format(1, "80,00"))
    owed, other = (Ordered(site, None, f"{each}@example.org", f"70{each}") for each in (1, 2))
    other.read(date(2026, 12, 31), 600)
    assert credits(billed(owed, date(2026, 12, 31), 600), *standing(other)) == [("Bonus nach 12 Monaten", -8000)]
    assert "schon abgerechnet" in preview(site, head + row.format(1, "90,00")).text

"""The accountant's month: what counts when, VAT counted once, and figures that never change."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from sqlmodel import col, select, update

from app import auditing
from app.accounting import closing, figures, kinds, months, posting
from app.accounting.amounts import parts_of_bill
from app.accounting.models import Movement
from app.billing.bill_figures import BillFigures
from app.billing.bill_figures import Line as BillLine
from app.collection import corrections, securities
from app.collection.charges import book_fee
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.payments import ledger
from app.payments.models import Entry
from app.platform.storage.connections import connected
from app.rules import money
from app.rules.money import Total
from app.rules.periods import Period
from app.service.records import erase, table
from tests.stories import books
from tests.support.bank import Line, collect, upload
from tests.support.commands import stromportal
from tests.support.files import take_over
from tests.support.lives import billed, correct, from_new_year, pay, standing
from tests.support.site import Site

FILES = Path(__file__).parents[1] / "files"
HOME = "/verwaltung/abschluss"
DECEMBER, JANUARY, FEBRUARY = date(2026, 12, 1), date(2027, 1, 1), date(2027, 2, 1)
CONTRACTS = """\
Vertragskonto;Vorname;Nachname;Straße;Hausnummer;PLZ;Ort;E-Mail;Tarif;Vertragsschluss;Lieferbeginn;Zählernummer;\
Jahresverbrauch;Abschlag;IBAN;Mandatsreferenz;Mandatsdatum;Abgerechnet bis;Gezahlte Abschläge;Saldo
70010011;Henrike;Talberg;Erlenweg;4;12345;Musterstadt;talberg@example.org;natur;10.05.2024;01.06.2024;1ABC0070010011;\
2500;119,00;DE02120300000000202051;M-7001-1;10.05.2024;31.10.2026;238,00;
70020022;Osman;Reinfeld;Birkenhof;9;12345;Musterstadt;reinfeld@example.org;natur;10.05.2024;01.06.2024;1ABC0070020022;\
1900;64,00;;;;30.11.2026;;50,00
"""


def section(page, title):
    card = next(each for each in page.soup("section") if each.h2.get_text() == title)
    cells = ([" ".join(cell.get_text().split()) for cell in row("td")] for row in card.select("tbody tr"))
    return {label: " | ".join(rest) for label, *rest in cells}


def close(site, month):
    page = site.staff("admin").get(f"{HOME}/{month}").submit("Monat abschließen", sure=True)
    site.worker.empty_outbox()
    return page.click("Aktualisieren")


def of_month(site, month):
    posting.catch_up(site.portal)
    with site.portal.reading() as ctx:
        books.receivables_are_the_ledgers(ctx)
        return figures.of_month(ctx, month)


def change(site, statement):
    with site.portal.transaction() as ctx:
        ctx.db.exec(statement)


def test_a_closed_month_stays_as_it_is(site):
    take_over(site, CONTRACTS.encode())
    site.go_to(date(2027, 1, 11))
    (debit,) = collect(site)
    site.go_to(date(2027, 2, 2))
    upload(site, debit, Line("30.00", date(2027, 1, 20), "Strom"), Line("10.00", date(2027, 1, 21), "70020022"))

    admin = site.staff("admin")
    assert "zuerst die Monate davor" in admin.get(f"{HOME}/2027-01").text
    december = admin.get(HOME).click("Dezember 2026 ansehen")
    _method, action, fields = december.filled("Monat abschließen", sure=True)
    assert "endgültig" in december.submit("Monat abschließen").errors
    for month, refusal in (("2027-01", "zuerst die Monate davor"), ("2027-02", "noch nicht vorbei")):
        assert refusal in admin.post(action.replace("2026-12", month), fields).errors
    assert "schließt die Administration" in site.staff().get(f"{HOME}/2026-12").text
    assert admin.get(f"{HOME}/2026-13").response.status_code == 404

    # The morning's audit was clean, and the close makes its own.
    change(site, update(Contract).values(balance_cents=Contract.balance_cents + 1))
    assert "Nicht abgeschlossen" in (refused := close(site, "2026-12")).text and "70010011" in refused.text
    change(site, update(Contract).values(balance_cents=Contract.balance_cents - 1))
    second_admin = site.staff("admin").get(f"{HOME}/2026-12")
    december = close(site, "2026-12")
    assert "Abgeschlossen am" in second_admin.submit("Monat abschließen", sure=True).text
    assert section(december, "Erhaltene Abschläge")["Stand am Monatsende"] == "200,00 € | 38,00 € | 238,00 €"
    assert section(december, "Umsatzsteuer")["Summe"] == "0,00 € | 0,00 € | 0,00 €"
    kwh, net = section(december, "Geliefert, aber noch nicht abgerechnet")["Summe"].split(" | ")
    # Two winter months of 2,500 kWh a year, and one of 1,900.
    assert 620 < int(kwh) < 720 and 170 < int(net.split(",")[0]) < 260

    january = close(site, "2027-01")
    assert section(january, "Forderungen") == {
        "Stand am Monatsanfang": "50,00 €",
        "Rechnungen": "0,00 €",
        "Entgelte": "0,00 €",
        "Zahlungseingänge": "−129,00 €",
        "Erstattungen": "0,00 €",
        "Rücklastschriften": "0,00 €",
        "Ausbuchungen": "0,00 €",
        "Als Abschlag vereinnahmt": "129,00 €",
        "In Rechnungen abgezogene Abschläge": "0,00 €",
        "Stand am Monatsende": "50,00 €",
    }
    assert section(january, "Umsatzsteuer")["Summe, 19 %"] == "108,40 € | 20,60 € | 129,00 €"
    assert section(january, "Nicht zugeordnetes Geld")["Stand am Monatsende"] == "30,00 €"
    assert section(january, "Offene Posten nach Alter")["31 bis 60 Tage überfällig"] == "50,00 €"
    assert len(january.click("Zahlungseingänge").soup.select(".rows tbody tr")) == 2
    assert "70020022" in january.click("31 bis 60 Tage").text
    for link in {each["href"] for each in january.soup.select("main table a")}:
        assert admin.get(link).response.status_code == 200, link
    assert "Monatsabschluss Januar 2027" in january.click("Als PDF").pdf
    sheet = january.click("Als Tabelle").response.content
    assert "01/2027;abgeschlossen;Forderungen;Zahlungseingänge;;;;-129,00" in sheet.decode()

    upload(site, replace(debit, euros="-122.00", day=date(2027, 1, 29), reason="AM04", original=debit.euros))
    site.staff().get("/verwaltung").click("Zahlung zuordnen").submit("Auf dieses Konto buchen", number="70020022")
    admin.get(f"{HOME}/2027-02").submit("Neue Buchungen übernehmen")
    site.worker.empty_outbox()
    assert "Nachtrag vom 29.01.2027" in admin.get(f"{HOME}/2027-02").click("Rücklastschriften").text
    february = of_month(site, FEBRUARY)
    assert (february.change({"return": 1}).gross, february.change({"bank_charge": 1}).gross) == (11900, 300)
    assert (february.change(kinds.BANK).gross, february.end(kinds.UNMATCHED).gross) == (-12200, 0)
    assert february.end(kinds.INSTALMENTS).gross == 23800 + 4000
    items = admin.get(f"{HOME}/offene-posten", stichtag="31.1.27")
    assert "31.01.2027;70020022;" in items.submit("Als Tabelle").response.text
    assert "so ein" in admin.get(f"{HOME}/offene-posten", stichtag="gestern").errors

    assert not list(auditing.findings(site.portal))
    paid = (col(Movement.kind) == "payment") & months.within(JANUARY)
    change(site, update(Movement).where(paid).values(gross=Movement.gross + 1))
    assert {(each.contract, each.check) for each in auditing.findings(site.portal)} == {
        ("70010011", "month"), ("70020022", "month"), ("", "month"),
    }  # fmt: skip
    change(site, update(Movement).where(paid).values(gross=Movement.gross - 1))
    with site.portal.transaction() as ctx:
        erase(ctx, table("contract"), col(Contract.number) == "70020022")
    assert admin.get(f"{HOME}/2027-01/abschluss.csv").response.content == sheet
    assert "month" not in {each.check for each in auditing.findings(site.portal)}


def test_vat_is_counted_once(open_site, monkeypatch):
    monkeypatch.setattr(money, "VAT_PERCENT_FROM", (*money.VAT_PERCENT_FROM, (date(2027, 7, 1), 21)))
    site, customer = from_new_year(open_site)
    site.go_to(date(2027, 1, 12))
    (first,) = collect(site)
    site.go_to(first.day)
    upload(site, first)
    # Ahead of February's instalment, which is not booked yet.
    pay(customer, first.euros.replace(".", ","))
    cents = int(first.amount * 100)
    assert of_month(site, JANUARY).end(kinds.INSTALMENTS).gross == cents
    site.go_to(date(2027, 2, 20))
    assert of_month(site, JANUARY).end(kinds.INSTALMENTS).gross == 2 * cents

    site.go_to(date(2027, 12, 12))
    *debits, at_bank = collect(site)
    site.go_to(at_bank.day)
    upload(site, *debits)
    held = of_month(site, date(2027, 12, 1))
    assert {each.percent for each in held.sums if each.kind == "instalment"} == {19, 21}
    assert held.end(kinds.VAT) == held.end(kinds.INSTALMENTS)

    bill = billed(customer, date(2027, 12, 31), 13300).statement
    assert bill.paid_cents == held.end(kinds.INSTALMENTS).gross + cents
    last = debits[-1]
    upload(site, replace(last, euros=f"-{last.euros}", day=site.today, reason="MS03", original=last.euros))
    upload(site, replace(at_bank, day=site.today))
    after = of_month(site, date(2028, 1, 1))
    assert after.end(kinds.INSTALMENTS) == Total(0, 0)
    assert after.end(kinds.VAT) == Total(bill.net, bill.gross - bill.net)
    assert after.end(kinds.RECEIVABLES).gross == bill.result + cents

    correct(customer, customer.bills[0], has_reading=True, reading_total="13100")
    new, after = standing(customer)[-1].statement, of_month(site, date(2028, 1, 1))
    assert (after.end(kinds.INSTALMENTS), after.end(kinds.VAT).vat) == (Total(0, 0), new.gross - new.net)
    assert sum(each.kwh for each in after.sums) == 3100
    assert after.components == {each.name: each.cents for each in new.components}

    # The bill came in January, so the whole year was unbilled at its end.
    closing.close_through(site.portal, date(2027, 12, 1), by="admin")
    (estimate,) = of_month(site, date(2027, 12, 1)).unbilled
    assert abs(estimate.kwh - 3100) < 5 and abs(estimate.net - new.net) < 200


def test_fees_deposits_write_offs_and_a_close_that_is_disturbed(site, monkeypatch):
    take_over(site, CONTRACTS.encode())
    with site.portal.transaction() as ctx:
        contract = locked_contract(ctx, 2)
        taxed, damages = book_fee(ctx, contract, "meter_test", 11900), book_fee(ctx, contract, "disconnection", None)
        for fee in (taxed, damages):
            corrections.write_off(ctx, contract, fee, None, "Uneinbringlich")
        securities.demand_deposit(ctx, contract, reason="Rückstand")
        asked = ctx.db.exec(select(Entry).where(Entry.kind == "deposit")).one()
        ledger.record_payment(ctx, contract, 3000, paid=ctx.today, text="Bar", settles_id=asked.id)
    site.go_to(JANUARY)

    def pay_meanwhile(portal, catch_up=posting.catch_up):
        catch_up(portal)
        with portal.transaction() as ctx:
            ledger.record_payment(ctx, locked_contract(ctx, 1), 700, paid=date(2026, 12, 30), text="Bar")

    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(posting, "catch_up", pay_meanwhile)
        patched.setattr(figures, "complete", lambda *_arguments: 1 / 0)
        closing.close_through(site.portal, DECEMBER, by="admin")
    with site.portal.transaction() as ctx:
        securities.return_deposit(ctx, locked_contract(ctx, 2), {})

    # A second process posts the same entries between this one's reading and its writing.
    def overtaken(ctx, ids, load=posting.history.load):
        monkeypatch.undo()
        posting.catch_up(site.portal)
        return load(ctx, ids)

    monkeypatch.setattr(posting.history, "load", overtaken)
    january = of_month(site, JANUARY)
    assert closing.close_through(site.portal, DECEMBER, by="admin") == []
    december = of_month(site, DECEMBER)
    assert sum(december.ages.values()) == december.end(kinds.RECEIVABLES).gross == 5000
    assert (december.change(kinds.BANK).gross, january.change(kinds.BANK).gross) == (3000, 700)
    assert (december.end(kinds.DEPOSITS).gross, january.end(kinds.DEPOSITS).gross) == (3000, 0)
    fees = {each.percent: each.gross for each in december.sums if each.kind == "fee"}
    assert fees == {19: taxed.cents, 0: damages.cents}
    assert december.change(kinds.VAT) == Total(0, 0)


def test_a_bill_with_two_tariffs_is_split_to_the_cent():
    def line(kind, label, kwh, cents):
        facts = {"period": Period(JANUARY, FEBRUARY), "price": 0, "stated": "net", "vat_percent": 19}
        return BillLine(kind=kind, label=label, quantity=kwh, cents=cents, **facts)

    lines = [
        line("energy", "Arbeitspreis, Natur", 100, 3003),
        line("energy", "Arbeitspreis, Natur Plus, Stufe 2", 50, 1503),
        line("fee", "Zusätzliche Rechnung auf Wunsch", 1, 100),
    ]
    bill = BillFigures.model_construct(tariffs=["Natur", "Natur Plus"], lines=lines, kwh=(150,), vat=[], components=[])
    assert [(each.tariff, each.kwh, each.gross, each.vat) for each in parts_of_bill(bill)] == [
        ("Natur", 100, 3574, 571),
        ("Natur Plus", 50, 1907, 304),
    ]


def test_the_released_backup_closes(databases, tmp_path, monkeypatch):
    monkeypatch.setenv("STROMPORTAL_DATABASE_URL", url := databases.new_url())
    assert stromportal("restore", FILES / "released" / "0.1.0.zip", "--data", tmp_path).exit_code == 0
    with connected(url) as engine, Site(tmp_path, engine, tmp_path / "supplier.toml") as site:
        site.as_environment(monkeypatch)
        assert "2026-10, 2026-11." in stromportal("close", "--month", "2026-11").stdout
        assert "No month was left" in stromportal("close", "--month", "2026-11").stdout
        assert stromportal("close", "--month", "2999-01").exit_code == 1
        known = of_month(site, DECEMBER)
        assert {"bill", "instalment", "deducted"} <= {each.kind for each in known.before + known.sums}
        assert "correction" not in {each.kind for each in known.before + known.sums}
        assert stromportal("audit").exit_code == 0

"""A price guarantee that each contract counts from its own start."""

from datetime import date

import pytest
from sqlmodel import select

from app import auditing
from app.billing import instalments
from app.contracts import grid, guarantees
from app.contracts.models import Agreement, Contract
from app.contracts.queries import locked_contract
from app.contracts.terms import keep_terms, terms_in_file
from app.exchange import views
from app.leaving import moving
from app.ordering import moved_start
from app.supplier.loading import SupplierFileError, load
from app.supplier.starter import write_starter
from tests.support import files, market
from tests.support.changes import announce, preview
from tests.support.ordering import conclude
from tests.support.paper import on_paper


def with_guarantee(folder, months, table='terms = { minimum_term = "12 months"'):
    file = write_starter(folder)
    file.write_text(file.read_text().replace(table, f"{table}, price_guarantee_months = {months}", 1))
    return file


def prices(site, number):
    """The upper band's unit price, by its first day from 2027 on."""
    with site.portal.transaction() as ctx:
        sheets = locked_contract(ctx, number).agreements[0].terms.tariff.prices
    return {str(each.valid_from): str(each.rates[1].ct_per_kwh) for each in sheets if each.valid_from.year >= 2027}


def test_a_rise_spares_each_contract_until_its_own_day_and_then_reaches_it(open_site, tmp_path):
    site = open_site(with_guarantee(tmp_path, 4))
    assert "Preisgarantie bis" in site.visitor().get("/").text
    early = conclude(site, occasion={"wish_date": "10.1.2027"})
    assert "Preisgarantie bis 9. Mai 2027" in early.page("/vertrag").text
    shown = preview(site, day="1.3.27", rates1_ct_per_kwh="30,70")
    assert "verschont bis 31. Mai 2027 1" in shown.text
    assert not shown.submit("Verbindlich ankündigen").errors

    # It is ordered with the rise already announced, and then starts later than planned.
    late = conclude(
        site,
        occasion={"wish_date": "10.1.2027"},
        applicant={"email": "max@example.org"},
        point={"meter_number": "1EBZ0100000099"},
    )
    with site.portal.transaction() as ctx:
        contract = locked_contract(ctx, late.contract.id)
        moved_start.move(ctx, contract, date(2027, 2, 10))
        grid.report_start(ctx, contract)
        assert views.contract(ctx, contract).tariffs[0].guaranteed_until == date(2027, 6, 9)
    site.go_to(date(2027, 3, 10))
    assert prices(site, early.contract.id) == prices(site, late.contract.id) == {}
    assert "alten Preise" not in early.office().text

    before = early.contract.instalment_cents
    site.go_to(date(2027, 4, 10))
    notice = site.mail("Ihre Strompreise ändern sich zum 1. Juni 2027", early.email).text
    assert "Preisgarantie läuft aus" in notice and "Das Netz wird teurer" in notice
    assert prices(site, early.contract.id) == {"2027-06-01": "30.70"} and prices(site, late.contract.id) == {}
    assert early.contract.instalment_cents == before + 900

    # New prices for the very day that was told replace those, and the instalment follows them once.
    assert not announce(site, day="1.6.27", rates1_ct_per_kwh="31,70").errors
    site.go_to(date(2027, 4, 11))
    assert prices(site, early.contract.id) == {"2027-06-01": "31.70"}
    assert early.contract.instalment_cents == before + 1200

    # No run until it is too late for 1 July.
    site.go_to(date(2027, 6, 1))
    assert prices(site, late.contract.id) == {"2027-08-01": "31.70"}

    # An import spares what falls into its own guarantee, unless that ran out under the old system.
    head = "Vertragskonto;Nachname;Straße;PLZ;Ort;Tarif;Vertragsschluss;Lieferbeginn;Zähler;Jahresverbrauch;Abschlag"
    line = "\n70{0};Lenz;Weg 1;12345;Musterstadt;natur;4.5.2026;{1};7714{0};2400;78"
    files.take_over(site, head + line.format(1, "1.4.2027") + line.format(2, "1.1.2027"))
    running, over = (each.contract_id for each in site.rows(select(Agreement).order_by(Agreement.id))[2:])
    assert (list(prices(site, running)), list(prices(site, over))) == (["2027-03-01"], ["2027-03-01", "2027-06-01"])

    with site.portal.transaction() as ctx:
        locked_contract(ctx, running).agreements[0].terms_digest = keep_terms(ctx, "natur").digest
    assert [each.contract_id for each in auditing.findings(site.portal) if "Preisgarantie" in each.message] == [running]


def test_charges_pass_a_guarantee_on_the_energy_share_but_not_one_on_all(tmp_path):
    def spared(months):
        terms = terms_in_file(load(with_guarantee(tmp_path, months)), "natur")
        return [each.sheet.valid_from for each in guarantees.honoured(terms, date(2024, 6, 1)).waiting]

    assert spared(12) == []
    assert spared('12, price_guarantee_covers = "all"') == [date(2025, 1, 1), date(2026, 1, 1)]


def test_basic_supply_cannot_have_one(tmp_path):
    with pytest.raises(SupplierFileError, match="one price for all"):
        load(with_guarantee(tmp_path, 12, 'terms = { notice = "2 weeks"'))


def test_it_moves_along_and_a_late_letter_only_puts_the_rise_off(open_site, tmp_path):
    site = open_site(with_guarantee(tmp_path, 4))
    customer = conclude(site, occasion={"wish_date": "10.1.2027"}, paying={"method": "transfer"})
    announce(site, day="1.3.27", rates1_ct_per_kwh="30,70")
    site.go_to(date(2027, 1, 12))
    with site.portal.transaction() as ctx:
        old = locked_contract(ctx, customer.contract.id)
        home = moving.NewHome(
            old.supply_address.model_copy(update={"street": "Talweg"}), "4711", date(2027, 3, 5), False
        )
        moved = moving.take_along(ctx, old, home, move_date=date(2027, 3, 4), landlord="").id
    site.go_to(date(2027, 3, 6))
    assert prices(site, moved) == {}

    with on_paper(customer):
        site.go_to(date(2027, 4, 5))
        assert prices(site, moved) == {"2027-06-01": "30.70"}
        site.go_to(date(2027, 4, 28))  # and the letter is still not posted
    site.go_to(date(2027, 5, 5))
    assert prices(site, moved) == {"2027-07-01": "30.70"}


def test_a_later_start_puts_off_a_rise_that_was_told_and_its_instalment_too(open_site):
    site = open_site(today=date(2026, 11, 2))
    customer = conclude(site, choice={"tariff": "fix"}, occasion={"wish_date": "1.1.2027"})
    (start,) = market.hand_over(site)
    announce(site, "fix", day="1.1.28", rates0_ct_per_kwh="32")
    site.go_to(site.today)
    assert customer.contract.instalment_cents == 10900

    market.answer(site, (start["Referenz"], "bestätigt", "15.1.2027"))
    assert "109,00" not in site.mail("Neuer Lieferbeginn").text
    site.go_to(date(2027, 12, 5))
    assert customer.contract.balance_cents == 11 * 9800 - 4000
    assert "ab 15. Februar 2028 109,00" in site.mail("ändern sich zum 1. Februar 2028").text
    with site.portal.transaction() as ctx:
        coming = instalments.coming_year(ctx, locked_contract(ctx, customer.contract.id))
    assert [(each.due_date.month, each.cents) for each in coming[:3]] == [(12, 9800), (1, 9800), (2, 10900)]


def test_an_import_with_a_later_start_puts_off_the_instalment_too(open_site):
    site = open_site(today=date(2026, 11, 2))
    row = "7001;;Kim;Berg;Weg;1;12345;Musterstadt;kim@example.org;fix;1.11.2026;{};1EBZ01;;;3000;98,00;;;;"
    files.take_over(site, f"{files.HEADER}\n{row.format('1.1.2027')}")
    announce(site, "fix", day="1.1.28", rates0_ct_per_kwh="32")
    site.go_to(site.today)
    (raised,) = site.rows(select(Contract.instalment_cents))
    assert raised > 9800

    files.take_over(site, f"{files.HEADER}\n{row.format('15.1.2027')}")
    site.go_to(date(2027, 12, 5))
    site.mail("ändern sich zum 1. Februar 2028")
    with site.portal.transaction() as ctx:
        coming = instalments.coming_year(ctx, locked_contract(ctx, 1))
    assert [(each.due_date.month, each.cents) for each in coming[:3]] == [(12, 9800), (1, 9800), (2, raised)]

from datetime import date

import pytest

from tests.support.ordering import EMAIL, conclude, supplied


@pytest.fixture
def site(open_site):
    return open_site("bad-lauterberg")


@pytest.fixture
def customer(site):
    """Supplied from 5 January 2027, bound until 4 January 2028."""
    return supplied(site)


def cancel(customer, **fields):
    return customer.page().click("Verträge hier kündigen").submit("jetzt kündigen", **fields)


def test_the_button_leads_straight_to_a_form_without_offers(site):
    page = site.visitor().get("/impressum").click("Verträge hier kündigen")
    assert [button.get_text() for button in page.soup.select("main button")] == ["jetzt kündigen"]
    assert not page.soup.select("main a")


def test_inside_the_term_it_ends_with_the_term(site, customer):
    page = cancel(customer)
    assert "Ihr Vertrag endet am 4. Januar 2028" in page.text
    for text in (page.click("als PDF").pdf, site.mail("Eingangsbestätigung für Ihre Kündigung").text):
        assert "5. Januar 2027, 10:00:00 Uhr" in text
        assert "frühestmöglichen Zeitpunkt" in text
    assert "An diesem Tag endet Ihre Mindestlaufzeit" in site.mail("endet am 4. Januar 2028").pdf()
    assert "Lieferende beim Netzbetreiber" in customer.office().text


@pytest.mark.parametrize(
    ("wish", "end"), [("", date(2028, 2, 29)), ("1.2.28", date(2028, 2, 29)), ("15.6.28", date(2028, 6, 15))]
)
def test_after_the_term_a_month_or_the_later_day_wished(site, customer, wish, end):
    site.go_to(date(2028, 1, 31))
    cancel(customer.again(), end_date=wish)
    assert customer.contract.end_date == end


def test_a_second_notice_can_bring_the_end_forward_but_not_back(site, customer):
    cancel(customer)
    cancel(customer, end_date="1.6.28")
    assert "schon gekündigt" in site.mail("endet am").text
    cancel(customer, notice_kind="moving", end_date="31.3.27")
    assert customer.contract.end_date == date(2027, 3, 31)


def test_staff_judge_an_extraordinary_notice(site, customer):
    assert "Grund" in cancel(customer, notice_kind="extraordinary").errors
    cancel(customer, notice_kind="extraordinary", reason="Todesfall")
    assert customer.contract.end_date is None
    page = site.staff().get("/verwaltung").click("Kündigung prüfen")
    assert page.value("last_day") == "04.01.2028"
    assert "regulären Vertragsende" in page.submit("ausführen", last_day="5.1.28").errors
    page.submit("ausführen", last_day="31.1.27")
    assert site.mail("endet am 31. Januar 2027")


def test_a_stranger_ends_nothing_and_the_owner_confirms(site, customer):
    for email in ("stranger@example.org", EMAIL):
        page = (
            site.visitor()
            .get("/kuendigen")
            .submit("jetzt kündigen", name="E. M.", contract=customer.number, email=email)
        )
        assert "2028" not in page.text
    assert customer.contract.end_date is None
    site.visitor().get(site.mail("von Ihnen?", EMAIL).link("bestaetigen")).submit("Ja")
    assert customer.contract.end_date == date(2028, 1, 4)


def test_a_letter_counts_from_its_day_of_receipt(site, customer):
    site.go_to(date(2028, 3, 10))
    page = customer.office().click("Kündigung oder Widerruf erfassen")
    assert "Zukunft" in page.submit("Erfassen", received="11.3.28").errors
    timeline = page.submit("Erfassen", received="6.3.28").text
    assert customer.contract.end_date == date(2028, 4, 6)
    assert "clerk@example.org" in timeline


@pytest.mark.parametrize(("kwh", "end"), [((3000,), date(2028, 1, 4)), ((100_001,), date(2027, 3, 31))])
def test_the_suppliers_own_notice(site, customer, kwh, end):
    with site.portal.transaction() as ctx:
        ctx.db.merge(customer.contract).yearly_kwh = kwh
    customer.office("/kuendigung").submit("Kündigung senden", reason="Wir stellen den Tarif ein.")
    assert customer.contract.end_date == end
    assert "hiermit kündigen wir" in site.mail("endet am").text


def test_basic_supply_is_not_cancelled_lightly(open_site):
    customer = supplied(open_site("hammelburg"))
    assert "§ 20 StromGVV" in customer.office("/kuendigung").submit("Kündigung senden", reason="x").errors


def test_a_dependent_tariff_follows_its_main_contract(open_site):
    site = open_site("duelmen", today=date(2026, 3, 20))
    main = conclude(site)
    second = conclude(site, main.visitor, choice={"tariff": "zweites-zuhause"}, point={"meter_number": "4711"})
    main.visitor.get("/kuendigen").submit("jetzt kündigen", contract=main.number)
    assert main.contract.end_date == second.contract.end_date == date(2026, 12, 31)
    assert "endet mit ihm" in site.mail(f"{second.number} endet").text

"""What a withdrawal, a notice or a move must not do."""

from datetime import date

from tests.support.ordering import EMAIL, conclude, supplied

BY_TRANSFER = {"method": "transfer", "iban": "", "mandate_agreed": False}
NEW_HOME = {"street": "Wiesenweg", "house_number": "7", "postcode": "12347", "city": "Musterdorf"}


def inbox(site):
    return site.staff().get("/verwaltung")


def test_without_a_request_for_an_early_start_a_withdrawal_costs_nothing(site):
    """§ 357a(2) BGB. Supply has begun only where the withdrawal is late and staff let it through (§ 356 BGB)."""
    customer = supplied(site, paying=BY_TRANSFER)
    customer.read(date(2027, 1, 5), 1000)
    customer.read(date(2027, 1, 20), 1150)
    customer.office("/buchen").submit("Zahlung buchen", amount="60")
    customer.visitor.get("/widerruf").submit("Widerruf bestätigen")
    inbox(site).click("Widerruf prüfen").submit("Erklärung ausführen")

    text = site.mail("ist widerrufen").text
    assert "Die Lieferung endet am 20. Januar 2027" in text
    assert "rechnen wir ab" not in text
    site.go_to(date(2027, 1, 21))
    assert "Guthaben auszahlen bis 03.02.2027" in inbox(site).text
    for day in (date(2027, 2, 15), date(2027, 3, 10)):
        site.go_to(day)
    assert (customer.bills, customer.contract.balance_cents) == ([], -6000)


def test_a_withdrawal_on_the_first_day_of_supply_ends_it_and_the_tariff_that_depends_on_it(open_site):
    site = open_site("duelmen", today=date(2026, 3, 20))
    early = {"early_start": True}
    main = conclude(site, consents=early)
    second = conclude(
        site, main.visitor, choice={"tariff": "zweites-zuhause"}, point={"meter_number": "4711"}, consents=early
    )
    first_day = main.contract.supply_from
    site.go_to(first_day)
    main.again().visitor.get("/widerruf").submit("Widerruf bestätigen", contract=main.number)
    assert main.contract.end_date == second.contract.end_date == first_day
    assert "Lieferende beim Netzbetreiber" in main.office().text


def test_a_declaration_ends_only_a_contract_that_it_clearly_means(site):
    first = conclude(site)
    first.visitor.get("/widerruf").submit("Widerruf bestätigen", contract="99999999")
    assert first.contract.state == "concluded"
    assert "bis 25.12.2026" in inbox(site).text  # § 41b(1) EnWG
    task = inbox(site).click("Widerruf prüfen")
    task.submit("Zurückweisen", reason="Nicht bei uns")

    second = conclude(site, first.visitor, point={"meter_number": "4711"})
    first.visitor.get("/widerruf").submit("Widerruf bestätigen", contract="Mein Strom")
    assert first.contract.state == second.contract.state == "concluded"
    assert "schon erledigt" in task.submit("Vertrag zuordnen", number=first.number).errors


def test_a_link_to_confirm_does_not_follow_its_declaration_to_anothers_contract(site):
    own = conclude(site)
    other = conclude(site, applicant={"email": "other@example.org"}, point={"meter_number": "4711"})
    site.visitor().get("/widerruf").submit("Widerruf bestätigen", name="E. M.", contract=own.number, email=EMAIL)
    question = site.visitor().get(site.mail("von Ihnen?", EMAIL).link("bestaetigen"))
    inbox(site).click("Widerruf prüfen").submit("Erklärung ausführen", number=other.number)
    assert question.submit("Ja").status == 404
    assert other.contract.state == "concluded"


def test_a_notice_ends_nothing_before_it_came_and_nothing_is_owed_beyond_the_end(site):
    customer = supplied(site, paying=BY_TRANSFER)
    site.go_to(date(2027, 1, 11))
    assert customer.contract.balance_cents == customer.contract.instalment_cents
    customer.again().visitor.get("/kuendigen").submit("jetzt kündigen", notice_kind="extraordinary", reason="Tod")
    task, own_notice = inbox(site).click("Kündigung prüfen"), customer.office("/kuendigung")
    assert "zwischen dem Eingang" in task.submit("ausführen", last_day="10.1.27").errors
    task.submit("ausführen", last_day="11.1.27")
    assert (customer.contract.end_date, customer.contract.balance_cents) == (date(2027, 1, 11), 0)
    assert "schon gekündigt" in own_notice.submit("Kündigung senden", reason="Tarif endet").errors


def test_the_suppliers_notice_by_letter_runs_from_its_arrival(site):
    move_in = NEW_HOME | {"first_name": "Otto", "last_name": "Weiß", "meter_number": "31140584", "start": "1.12.26"}
    contract = site.staff().get("/verwaltung/einzug").submit("Erfassen", **move_in)
    form = contract.visitor.get(f"{contract.path}/kuendigung")
    # Posted on 18 December, it counts as there on the 23rd; then two weeks.
    form.submit("Kündigung senden", reason="x", no_duty=True)
    site.post_letters()
    assert "Vertragsende festgelegt 06.01.2027" in contract.visitor.get(contract.path).text


def test_a_contract_moves_once_within_a_year_never_backwards_and_without_an_unwanted_mandate(site):
    customer = supplied(site)
    site.go_to(date(2027, 1, 10))
    form, again = customer.again().page("/umzug"), customer.page("/umzug")
    along = NEW_HOME | {"plan": "take_along", "start": "1.2.27", "meter_number": "4711", "keep_mandate": "no"}
    assert "innerhalb eines Jahres" in form.submit("verbindlich melden", **along, move_date="4.1.27").errors
    asked = form.submit("verbindlich melden", **along, move_date="11.1.28")
    assert "innerhalb eines Jahres" in asked.submit("verbindlich melden", move_date_sure="2028-01-11").errors
    new_home = form.submit("verbindlich melden", **along, move_date="7.1.27")
    assert "Wiesenweg 7" in new_home.text
    assert "DE•• •••• 3000" not in new_home.text
    assert customer.contract.end_date == date(2027, 1, 10)
    assert "zieht schon" in again.submit("verbindlich melden", **along, move_date="31.1.27").errors


def test_basic_supply_is_not_offered_to_continue_after_a_move(site):
    """§ 41b(5) EnWG is for special contracts."""
    customer = supplied(site, choice={"tariff": "grundversorgung"})
    customer.page("/umzug").submit("verbindlich melden", **NEW_HOME, plan="end", move_date="31.3.27")
    assert "Fortsetzung lässt sich nur" in customer.office("/fortsetzung").submit("Angebot senden").errors

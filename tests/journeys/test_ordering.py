from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
from sqlmodel import select

from app.contracts.models import Contract
from app.customers.models import Consent
from app.ordering import drafts
from app.ordering.models import Draft, Order
from app.supplier.starter import write_starter
from tests.support.ordering import EMAIL, conclude, fill_in, order, usual_answers


@pytest.fixture
def site(open_site):
    return open_site("bad-lauterberg")


def test_the_calculator_prices_a_use_or_a_household(site):
    visitor = site.visitor()
    page = visitor.get("/").submit("Preise berechnen", postcode="37431", kwh="3.000 kWh")
    assert "74,79 € im Monat 897,50 € im Jahr" in page.text
    assert "26,11 ct/kWh" in page.text
    assert "für 3.500 kWh" in visitor.get("/", people="3", home="house").text
    assert page.click("Tarif wählen").value("kwh") == "3000"

    page = page.submit("Preise berechnen", paid="80")
    assert "Sie sparen 62,50 € im Jahr" in page.text
    assert "57,50 € im Jahr mehr als heute" in page.submit("Preise berechnen", paid="70 €").text
    first = page.click("Preisblatt").click("Tarif wählen")
    assert (first.path, first.value("city")) == ("/bestellen/lieferstelle", site.supplier.area.places["37431"])
    for duty in ("100.000 kWh", "Zahlung: SEPA-Lastschrift, Überweisung", "74,79 € im Monat"):
        assert duty in first.text
    assert "Sie sparen 62,50 € im Jahr" in first.click("Zurück").text
    assert not site.rows(select(Draft))


def test_the_price_sheet_names_components_and_the_suppliers_share(site):
    text = site.visitor().get("/").click("Preisblatt").text
    for figure in ("23,78 ct 28,30 ct", "5,50 € 6,55 €", "6,880", "4,436 43,28", "11,14 €"):
        assert figure in text


def test_the_last_page_shows_what_the_law_wants_before_the_button(site):
    page = fill_in(site, site.visitor())
    assert page.soup.select("main button")[-1].get_text() == "zahlungspflichtig bestellen"
    last_card = " ".join(page.soup.select("section.card")[-1].get_text(" ").split())
    for fact in ("897,50 €", "74,79 €", "12 Monate, bis 4. Januar 2028", "Kündigungsfrist 1 Monat"):
        assert fact in last_card
    assert "Wir speichern den Vertragstext" in page.text


def test_no_box_is_ticked_beforehand(site):
    for step in ("occasion", "applicant"):
        assert not fill_in(site, site.visitor(), until=step).soup.select("[type=checkbox][checked]")


def test_receipt_at_once_and_confirmation_on_acceptance(site):
    customer = order(site, occasion={"wish_date": "1.2.27", "cancel_previous": True})
    receipt = site.mail("ist eingegangen", EMAIL)
    assert "18. Dezember 2026, 10:00:00 Uhr" in receipt.text
    assert "897,50 €" in receipt.pdf("Eingangsbestaetigung")
    assert len(receipt.files) == 1 + len(site.supplier.documents)

    staff = site.staff()
    page = staff.get("/verwaltung").click("Bestellung annehmen")
    assert page.value("start") == "01.02.2027"
    assert "Alten Vertrag mit Vollmacht kündigen" in page.submit("Bestellung annehmen").click("Zum Eingang").text

    confirmation = site.mail("Vertragsbestätigung", EMAIL).pdf("Vertragsbestaetigung")
    for content in (
        "Zusammenfassung der wichtigsten Vertragsbedingungen",
        "75,00 €, 12-mal im Jahr, erstmals am 15. Februar 2027",
        "bis 31. Januar 2028",
        "bis 4. Januar 2027 widerrufen",
        "Muster-Widerrufsformular",
        "Widerrufsrecht auch online unter",
        "Schlichtungsstelle Energie",
    ):
        assert content in confirmation
    assert customer.page().click("Vertragsbestätigung").pdf == confirmation


def test_refusal_gives_the_reason_and_ends_the_mandate(site):
    customer = order(site)
    page = site.staff().get("/verwaltung").click("Bestellung annehmen")
    assert "Bitte füllen Sie das Feld „" in page.submit("Bestellung ablehnen").errors
    page.submit("Bestellung ablehnen", reason="Der Zähler misst Heizstrom.")
    assert "Der Zähler misst Heizstrom." in site.mail("nicht annehmen").text
    assert "Mit dem Vertrag beendet" in customer.page("/zahlung").text
    assert "nicht mehr offen" in page.submit("Bestellung annehmen").errors


@pytest.mark.parametrize(("early", "start"), [(False, "5. Januar 2027"), (True, "23. Dezember 2026")])
def test_supply_starts_inside_the_withdrawal_period_only_on_request(site, early, start):
    page = fill_in(
        site, site.visitor(), occasion={"reason": "move_in", "wish_date": "15.12.2026"}, consents={"early_start": early}
    )
    assert f"voraussichtlich {start}" in page.text
    assert "Zu Ihrem Termin können wir noch nicht liefern" in page.text


def test_the_early_start_is_offered_only_where_it_can_change_the_start(site):
    def asked(wish):
        return fill_in(site, site.visitor(), until="applicant", occasion={"wish_date": wish})

    assert "ab 28.12.2026 statt 05.01.2027" in asked("28.12.26").text
    assert "So bleibt es beim 6. Januar 2027" in asked("6.1.27").text
    assert not asked("1.3.27").options("early_start")


def test_each_empty_field_says_what_to_do_and_all_at_once(site):
    page = site.visitor().get("/").click("Tarif wählen").submit("Weiter")
    assert [each.get_text() for each in page.soup.select("form .error")] == [
        "Bitte geben Sie die Straße ein.",
        "Bitte geben Sie die Hausnummer ein.",
        "Bitte geben Sie die Postleitzahl ein.",
        "Bitte geben Sie den Ort ein.",
        "Bitte wählen Sie bei „Warum bestellen Sie?“ eine Antwort.",
        "Bitte geben Sie die Zählernummer ein. Sie steht auf dem Zähler.",
    ]
    for kind, typed, answer in (
        ("day", "31.2.27", "Diesen Tag gibt es nicht"),
        ("email", "erika@", "name@example.org"),
        ("iban", "DE89370400440532013000", "Commerzbank"),
        ("iban_length", "DE89 37", "22 Zeichen"),
        ("postcode", "123", "fünf Ziffern"),
    ):
        assert answer in page.visitor.post(f"/eingabe/{kind}?feld=a", {"_token": page.value("_token"), "a": typed}).text


def test_a_link_that_contradicts_the_draft_leads_to_the_question(open_site):
    visitor = (site := open_site()).visitor()
    tariff = next(key for key, each in site.supplier.tariffs.items() if each.register_count == 2)
    visitor.get("/bestellen").submit("Weiter", tariff=tariff, kwh="5000", night_kwh="4000")
    assert "höchstens Ihren ganzen" in visitor.get("/bestellen/lieferstelle", tariff=tariff, kwh="3000").errors


def test_a_draft_kept_section_by_section_opens(site):
    visitor = site.visitor()
    visitor.get("/bestellen")
    answers = usual_answers(site)
    answers["choice"]["use"], answers["point"]["city"] = "household", "Barbis"
    with site.portal.transaction() as ctx:
        draft = drafts.draft_of(ctx, visitor.http.cookies["browser"])
        for part in ("choice", "occasion", "point", "applicant"):
            drafts.save_step(ctx, draft, part, answers[part])
    page = visitor.get("/bestellen/zahlung")
    assert (page.value("last_name"), page.errors) == ("Müller", "")
    page = page.submit("Weiter", method="transfer", conditions=True, kwh="1629")
    review = page.submit("Weiter", code=site.mail("Code").code)
    assert "Lindenweg 12a, 37431 Barbis" in review.text
    assert "539,52 €" in review.text


def test_staff_cannot_start_supply_too_early_but_can_move_it(site):
    customer = order(site)
    staff = site.staff()
    page = staff.get("/verwaltung").click("Bestellung annehmen")
    assert "frühestens am 5. Januar 2027" in page.submit("Bestellung annehmen", start="4.1.2027").errors
    page.submit("Bestellung annehmen")
    staff.get(f"/verwaltung/vertraege/{customer.number}").click("Lieferbeginn ändern").submit(
        "Speichern", start="1.3.27"
    )
    assert "ab 1. März 2027" in site.mail("Neuer Lieferbeginn").text


def test_answers_survive_back_reload_and_errors(site):
    visitor = site.visitor()
    page = fill_in(site, visitor, point={"market_location_id": "41373559240"})
    assert "Diese Marktlokations-ID stimmt nicht" in page.errors
    assert visitor.get(page.path).value("street") == "Lindenweg"
    assert visitor.get("/bestellen/anlass").value("previous_supplier") == "Altstrom AG"
    assert page.submit("Weiter", market_location_id="4137 3559 241").title == "Ihre Daten"


def test_a_change_from_the_last_page_leads_back_to_it(site):
    page = fill_in(site, site.visitor()).click("Ändern : Das bestellen Sie").submit("Weiter", kwh="1629")
    assert page.path == "/bestellen/pruefen"
    assert "539,52 €" in page.text


def test_steps_cannot_be_skipped(site):
    assert site.visitor().get("/bestellen/pruefen").path == "/bestellen/tarif"


def test_the_address_must_be_proved_and_again_when_it_changes(site):
    visitor = site.visitor()
    page = fill_in(site, visitor, until="code")
    assert visitor.get("/bestellen/pruefen").path == "/bestellen/code"
    assert "stimmt nicht" in page.submit("Weiter", code="x").errors
    review = page.submit("Weiter", code=site.mail("Code").code)
    review.click("Ändern : Ihre Daten").submit("Weiter", email="other@example.org")
    assert review.submit("zahlungspflichtig bestellen").path == "/bestellen/code"
    assert not site.rows(select(Order))


def test_a_double_click_makes_one_order(site):
    visitor = site.visitor()
    page = fill_in(site, visitor)
    second_tab = visitor.get("/bestellen/pruefen")
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: page.submit("zahlungspflichtig bestellen"), range(3)))
    assert {answer.title for answer in answers} == {"Ihre Bestellung ist eingegangen"}
    assert "schon bei uns eingegangen" in second_tab.submit("zahlungspflichtig bestellen").text
    assert len(site.rows(select(Order))) == 1


def test_nobody_orders_what_they_have_not_seen(site):
    visitor = site.visitor()
    page = fill_in(site, visitor)
    visitor.get("/bestellen/tarif").submit("Weiter", kwh="5000")
    assert "hat sich etwas geändert" in page.submit("zahlungspflichtig bestellen").errors
    assert not site.rows(select(Order))


def test_an_order_keeps_its_prices_and_wording_when_the_file_changes(open_site, tmp_path):
    file = write_starter(tmp_path, "bad-lauterberg")
    before = open_site(file, folder=tmp_path)
    customer = order(before)
    title = next(iter(before.supplier.documents.values())).title
    file.write_text(file.read_text().replace("21.94", "31.94").replace(title, "Ganz neue Bedingungen"))

    after = customer.site = open_site(file, folder=tmp_path)
    assert "897,50 €" not in after.visitor().get("/", kwh="3000").text
    after.staff().get("/verwaltung").click("Bestellung annehmen").submit("Bestellung annehmen")
    confirmation = after.mail("Vertragsbestätigung").pdf("Vertragsbestaetigung")
    assert "897,50 €" in confirmation
    assert title in confirmation
    assert "26,11 ct" in customer.again().page("/vertrag").text


def test_consents_are_kept_with_wording_and_time(site):
    order(site, occasion={"cancel_previous": True}, consents={"advertising_email": True})
    given = {consent.kind: consent for consent in site.rows(select(Consent))}
    assert set(given) == {"conditions", "cancel_previous", "electronic_bills", "advertising_email"}
    assert "per E-Mail eigene Angebote" in given["advertising_email"].wording
    assert given["advertising_email"].at == site.now


def test_a_couple_with_another_billing_address(site):
    couple = {"kind": "couple", "partner_first_name": "Łukasz", "partner_last_name": "Иванов", "other_billing": True}
    address = {"street": "Ring", "house_number": "1", "postcode": "1010", "city": "Wien", "country": "Österreich"}
    order(site, applicant=couple | {f"billing_{name}": value for name, value in address.items()})
    assert "Erika Müller und Łukasz Иванов Ring 1 1010 Wien Österreich" in site.mail("ist eingegangen").pdf("Eingang")


def test_a_company_has_no_right_of_withdrawal(site):
    customer = conclude(site, applicant={"kind": "company", "company": "Müller GmbH"}, choice={"use": "business"})
    assert "Widerrufsbelehrung" not in site.mail("Vertragsbestätigung").pdf("Vertragsbestaetigung")
    assert "Sie können bis" not in customer.page().text


def test_a_new_building_needs_no_meter_number(site):
    page = fill_in(
        site, site.visitor(), occasion={"reason": "new_building", "wish_date": "1.6.27"}, point={"meter_number": ""}
    )
    assert "noch kein Zähler" in page.text


def test_a_second_contract_joins_the_account_and_needs_no_code(site):
    first = order(site)
    codes = len([mail for mail in site.mails() if "Code" in mail.subject])
    assert "schon den Vertrag" in fill_in(site, first.visitor).text
    page = fill_in(site, first.visitor, until="paying", point={"meter_number": "31140584", "street": "Wiesenweg"})
    page = page.submit(
        "Weiter", method="direct_debit", account=page.options("account")[0], mandate_agreed=True, conditions=True
    )
    page.submit("zahlungspflichtig bestellen")
    assert len([mail for mail in site.mails() if "Code" in mail.subject]) == codes
    assert first.visitor.get("/konto").title == "Ihre Verträge"
    assert len({contract.customer_id for contract in site.rows(select(Contract))}) == 1


def test_users_text_stays_text(site):
    name = '<b>#x</b> "&" $a$ 漢'
    customer = conclude(site, applicant={"last_name": name})
    mail = site.mail("Vertragsbestätigung")
    assert name in customer.page().title
    assert name in mail.text
    assert "<b>" not in mail.html
    assert '<b>#x</b> "&" $a$ ?' in mail.pdf("Vertragsbestaetigung")


def test_an_abandoned_order_is_erased(site):
    fill_in(site, site.visitor(), until="paying")
    site.go_to(site.today + timedelta(days=13))
    assert site.rows(select(Draft))
    site.go_to(date(2027, 1, 2))
    assert not site.rows(select(Draft))

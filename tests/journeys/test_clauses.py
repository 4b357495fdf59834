"""The example suppliers' own clauses, where no other journey meets them. docs/examples.md lists them all."""

import io
import zipfile
from dataclasses import replace
from datetime import date

from tests.support import bank
from tests.support.lives import BY_TRANSFER, billed, from_new_year
from tests.support.ordering import IBAN, conclude, fill_in, order, supplied

NEW_HOME = {"street": "Wiesenweg", "house_number": "7", "postcode": "20095", "city": "Hamburg"}
SECOND = {"point": {"meter_number": "4711", "street": "Seeweg"}}


def lacking(text, *parts):
    return [part for part in parts if part not in text]


def confirmation(site):
    return site.mail("Vertragsbestätigung").pdf("Vertragsbestaetigung")


def inbox(site):
    return site.staff().get("/verwaltung").text


def move_out(customer, day, **fields):
    return customer.page("/umzug").submit("verbindlich melden", **{"plan": "end", "move_date": day} | NEW_HOME | fields)


def charge(customer, fee):
    customer.office("/sonderfaelle").submit("Entgelt berechnen", fee=fee, fee_reason="Wie vereinbart.")
    return customer.site.mail("Forderung").text


def first_cycle_start(customer):
    return customer.page("/rhythmus").options("start")[0]


def return_a_debit(site, customer):
    """What the customer owes beyond the instalment, once it has come back for want of funds with a charge of 3 EUR."""
    before = customer.contract.balance_cents
    debit, *_others = bank.collect(site)
    site.go_to(max(debit.day, site.today))
    bank.upload(site, replace(debit, euros=str(-debit.amount - 3), reason="MS03", original=debit.euros))
    return customer.contract.balance_cents - before


def test_bad_lauterberg(open_site):
    site = open_site("bad-lauterberg", today=date(2026, 11, 2))
    mix = site.visitor().get("/stromkennzeichnung")
    assert len(mix.soup.select("svg.mix")) == 4
    assert not lacking(
        mix.text, "insgesamt", "Ökostrom", "übrigen Tarife", "Deutschland im", "298 g/kWh", "Norwegen 70 %"
    )
    assert not lacking(fill_in(site, site.visitor(), until="occasion").text, "Überwiegende Nutzung", "Haushalt")

    given = {"advertising_email": True, "advertising_phone": True}
    customer = order(site, occasion={"cancel_previous": True}, applicant={"phone": "030 23125 101"}, consents=given)
    receipt = site.mail("ist eingegangen")
    assert not lacking(" ".join(receipt.files), "Allgemeine", "Ergaenzende", "StromGVV")
    printed = receipt.pdf("Eingangsbestaetigung")
    assert not lacking(printed, "Preise ab 1. März 2017", "Muster-Widerrufsformular", "Niederspannung", "kein anderer")
    assert "Lastschriftmandat beim bisherigen" not in printed
    assert not lacking(site.mail("SEPA-Mandat").pdf(), "Erika Müller", IBAN, "COBADEFF", "Commerzbank", "acht Wochen")

    assert "Alten Vertrag" in customer.office().click("Bestellung annehmen").submit("Bestellung annehmen").text + inbox(
        site
    )
    assert not lacking(
        confirmation(site),
        "voraussichtlich 1. Dezember 2026",
        "mindestens 6 Wochen vor dem Monatsersten",
        "Umzug, auch während der Laufzeit: 2 Wochen.",
        "bei mehr als 100.000 kWh im Jahr: 2 Monate zum Monatsende",
        "Inkasso vor Ort 36,00 €",
        "Wiederherstellung der Versorgung nach Aufwand",
    )
    page = customer.visitor.get("/konto/daten/einwilligungen").submit("Speichern", **dict.fromkeys(given, False))
    assert not lacking(page.text, "per E-Mail: widerrufen", "per Telefon: widerrufen")
    assert f"Vertragskonto {customer.number}" in customer.page("/zahlung/widerrufen").submit("Mandat widerrufen").text

    site.go_to(date(2026, 12, 1))
    assert "36,00 €" in (letter := charge(customer.again(), "collection_visit"))
    assert "Umsatzsteuer 19" not in letter
    move_out(customer, "2.12.26", landlord="Hans Haus, Ring 1", has_reading=True, reading_total="4711")
    assert customer.contract.end_date == date(2026, 12, 15)
    assert not lacking(customer.office().text, "Hans Haus, Ring 1", "Wiesenweg 7")
    assert "4.711 kWh" in customer.page("/zaehlerstand").text


def test_eprimo_terms_and_requests(open_site):
    site = open_site("eprimo")
    customer = supplied(site)  # from 5 January 2027
    assert not lacking(confirmation(site), "Kündigungsfrist 2 Wochen", "Kündigungsfrist bei einem Umzug: 2 Wochen.")
    customer.office("/zaehlerstand").submit("Zählerstand senden", reading_total="10000", source="staff")
    assert "Vom Kundenservice erfasst" in customer.page("/zaehlerstand").text
    for kind, by in (("complaint", "2. Februar"), ("meter_test", "19. Januar"), ("installation_change", "19. Januar")):
        assert (
            f"antworten bis {by}" in customer.page("/anliegen").submit("Anliegen senden", kind=kind, text="Bitte.").text
        )

    assert first_cycle_start(customer) == "2027-02-01"
    assert "11,90 € je zusätzlicher Rechnung" in customer.page("/rhythmus").text
    customer.office("/zaehler").submit("Speichern", smart=True)
    assert "11,90 €" not in customer.page("/rhythmus").text
    customer.visitor.get("/kuendigen").submit("jetzt kündigen")
    assert customer.contract.end_date == date(2027, 1, 19)


def test_eprimo_bills(open_site):
    site = open_site("eprimo", today=date(2025, 1, 2))
    customer = conclude(site, occasion={"wish_date": "1.2.25"}, paying=BY_TRANSFER | {"cycle": "half_yearly"})
    customer.read(date(2025, 1, 31), 10000)
    billed(customer, date(2025, 7, 31), 11500)
    assert not lacking(first := site.mail("Stromrechnung").pdf(), "29,66 ct", "11,90 €", "kein Verbrauch vor")
    assert "Ihre Preise haben sich" not in first
    site.go_to(date(2026, 1, 24))
    assert "31. Januar 2026" in site.mail("Stromzähler ab").text
    billed(customer, date(2026, 1, 31), 13000)
    assert not lacking(site.mail("Stromrechnung").pdf(), "29,66 ct", "25,93 ct", "zum 1. Januar 2026 geändert")
    billed(customer, date(2026, 7, 31), 14400)
    assert "Derselbe Zeitraum ein Jahr zuvor" in site.mail("Stromrechnung").pdf()
    assert "Vorjahr 1.500 kWh" in customer.again().page(f"/rechnungen/{customer.bills[-1].number}").text


def test_karlstein_order_and_authority(open_site):
    site = open_site("karlstein")
    assert not lacking(site.visitor().get("/stromkennzeichnung").text, "2010", "73,0 %", "42,5 %", "494 g", "0,00066")
    assert "bis 10.000 kWh" in fill_in(site, site.visitor(), choice={"use": "farm", "kwh": "10001"}).errors
    assert "liefern wir leider nicht" in fill_in(site, site.visitor(), choice={"postcode": "83454"}).errors
    elsewhere = {"other_home": True, "other_billing": True}
    elsewhere |= {f"{kind}_{name}": value for kind in ("home", "billing") for name, value in NEW_HOME.items()}
    authorised = {"occasion": {"cancel_previous": True}}
    farm = order(
        site, choice={"use": "farm", "kwh": "10000"}, applicant=elsewhere | {"billing_street": "Postweg"}, **authorised
    )
    assert not lacking(
        site.mail("ist eingegangen").pdf("Eingangsbestaetigung"),
        *("Lindenweg 12a", "Wiesenweg 7", "Postweg 7", "Landwirtschaft"),
        "Lastschriftmandat beim bisherigen Anbieter zu widerrufen. Ich kann das jederzeit widerrufen.",
    )
    page = farm.visitor.get("/konto/daten/einwilligungen").click("Vollmacht widerrufen")
    page.submit("Vollmacht widerrufen")
    assert "kündigen Sie Ihren alten Vertrag selbst" in site.mail("Vollmacht zur Kündigung ist widerrufen").text
    assert "keine Vollmacht mehr" in farm.page("/vollmacht").text
    assert "Vollmacht zur Kündigung: widerrufen" in farm.visitor.get("/konto/daten/einwilligungen").text
    assert "Alten Vertrag" not in farm.office().click("Bestellung annehmen").submit("Bestellung annehmen").text + inbox(
        site
    )

    page = fill_in(site, farm.visitor, until="paying", **SECOND, **authorised)
    page = page.submit(
        "Weiter", method="direct_debit", account=page.options("account")[0], mandate_agreed=True, conditions=True
    )
    house = replace(farm, number=page.submit("zahlungspflichtig bestellen").path.rpartition("/")[2])
    assert "DE•• •••• 3000" in house.page("/zahlung").text
    house.office().click("Bestellung annehmen").submit("Bestellung annehmen")
    assert "Altstrom AG; auch das Lastschriftmandat dort widerrufen" in inbox(site)
    house.page("/vollmacht").submit("Vollmacht widerrufen")
    assert "Alten Vertrag" not in inbox(site)

    late = conclude(site, farm.visitor, point={"meter_number": "4712"}, **authorised)
    late.office().click("Alten Vertrag").submit("abhaken")
    late.office("/vollmacht").submit("Vollmacht widerrufen")
    assert "Diese Kündigung bleibt wirksam" in site.mail("Vollmacht zur Kündigung ist widerrufen").text
    withdrawn = conclude(site, farm.visitor, point={"meter_number": "4713"}, **authorised)
    withdrawn.visitor.get("/widerruf").submit("Widerruf bestätigen", contract=withdrawn.number)
    assert "Alten Vertrag" not in inbox(site)


def test_karlstein_holder_deposit_data_and_notice(open_site):
    site = open_site("karlstein")
    hers = {"other_holder": True, "holder": "Gerda Alt", "holder_email": "gerda@example.org", "mandate_agreed": False}
    customer = conclude(site, paying=hers | {f"holder_{name}": value for name, value in NEW_HOME.items()})
    assert "Gerda Alt" in site.visitor().get(site.mail("Dürfen wir", "gerda@example.org").link("/mandat/")).text
    site.go_to(customer.contract.supply_from)
    customer.again()
    assert not lacking(
        confirmation(site),
        "keine Mindestlaufzeit",
        "Kündigungsfrist 4 Wochen zum Monatsende",
        "Umzug: 2 Wochen zum Monatsende, höchstens aber 6 Wochen.",
        "mindestens 6 Wochen vor dem Monatsersten",
    )
    customer.office("/sonderfaelle").submit("Sicherheit verlangen", deposit_reason="Alte Schulden")
    assert f"{2 * customer.contract.instalment_cents // 100},00 €" in site.mail("verlangen eine Sicherheit").text
    archive = zipfile.ZipFile(io.BytesIO(customer.visitor.get("/konto/daten/auskunft").response.content))
    assert not lacking(
        archive.read("Hinweise.txt").decode(), "Daten.json", "Vertrag", "Saalachlicht Netz", "bisheriger Anbieter"
    )

    site.go_to(date(2027, 1, 16))
    assert first_cycle_start(customer.again()) == "2027-02-01"
    page = customer.page("/zaehlerstand").submit("Zählerstand senden", reading_total="100", read_date="1.1.27")
    assert "zählt für Ihre Abrechnung" in page.text
    customer.visitor.get("/kuendigen").submit("jetzt kündigen")
    assert customer.contract.end_date == date(2027, 2, 28)
    move_out(customer, "17.1.27")
    assert customer.contract.end_date == date(2027, 1, 31)


def test_hammelburg_order_and_confirmation(open_site):
    site = open_site("hammelburg")
    form = fill_in(site, site.visitor(), until="occasion")
    assert (form.options("reason"), form.options("use")) == (
        ["switch", "move_in", "new_building"],
        ["household", "farm", "business"],
    )
    form = fill_in(site, site.visitor(), until="applicant")
    assert (form.options("kind"), len(form.options("salutation"))) == (["person", "couple", "company"], 3)
    assert all(map(form.options, ("title", "other_billing", "advertising_email", "advertising_phone")))
    customer = order(
        site,
        occasion={"previous_customer_number": "K-77", "wish_date": "1.2.27"},
        point={
            "has_reading": True,
            "reading_total": "4711",
            "read_date": "2.12.26",
            "market_location_id": "41373559241",
        },
        applicant={"title": "Dr.", "birth_date": "3.4.1970", "phone": "030 23125 101"},
        paying={"cycle": "quarterly"},
        consents={"advertising_post": True},
    )
    assert not lacking(
        site.mail("Bestellung").pdf("Eingangsbestaetigung"),
        *(
            "Dr. Erika",
            "3. April 1970",
            "23125",
            "Altstrom AG",
            "K-77",
            "1EBZ0100000024",
            "3.000 kWh",
            "vierteljährlich",
        ),
        *("4.711 kWh am 2. Dezember 2026", "nur per E-Mail", "nach Vertragsende noch 1 Jahr", "11,90 €"),
    )
    assert "Verspätet" not in customer.page("/zaehlerstand").text
    # § 41(1) and (4) EnWG, § 2(3) StromGVV, § 4(2) EDL-G
    assert not lacking(
        confirmation(site),
        *("Stromliefervertrag vom 18. Dezember 2026", "Zusammenfassung", "in der Grundversorgung", "Bonus keiner"),
        *(
            "Grundversorger Saalewerke Energie GmbH, Werkstraße 1",
            "HRB 1000",
            "030 23125 100",
            "Lindenweg 12a",
            "41373559241",
        ),
        *("Netzbetreiber Saalewerke Netz GmbH", "Messstellenbetreiber Saalewerke Netz GmbH", "sind im Preis enthalten"),
        *(
            "44,80 ct",
            "Konzessionsabgabe 1,320",
            "Unser Anteil",
            "Kündigungsfrist 2 Wochen",
            "Preise sind veränderlich",
        ),
        *(
            "Frist für einen Widerspruch: 6 Wochen",
            "Wir rechnen vierteljährlich ab",
            "Haftung",
            "unentgeltlich und zügig",
        ),
        *("Aktuelle Tarife", "Friedrichstraße 133", "Verbraucherservice Energie", "Abwendungsvereinbarung"),
        *("www.verbraucherzentrale-energieberatung.de", "Vergleichswerte", "technische Angaben zu Geräten"),
    )
    conclude(site, customer.visitor, choice={"use": "business"}, **SECOND)
    assert "Widerrufsbelehrung" not in confirmation(site)

    drawn = {"first_name": "Otto", "last_name": "Weiß", "email": "otto@example.org", "meter_number": "31140584"}
    drawn |= NEW_HOME | {"postcode": "97762", "start": "1.11.26", "tariff": "et", "email_proved": True}
    assert (
        "Widerruf möglich bis 4. Januar 2027" in site.staff().get("/verwaltung/einzug").submit("Erfassen", **drawn).text
    )


def test_hammelburg_fees_prepayment_and_move(open_site):
    site = open_site("hammelburg")
    customer = supplied(site)  # from 5 January 2027
    assert first_cycle_start(customer) == "2027-03-01"
    page = customer.page("/rhythmus").submit("Beträge ansehen", cycle="half_yearly")
    page.submit("beauftragen", end="2028-02-29", operator="Messwerk GmbH", operator_code="9900000000099")
    assert not lacking(
        site.mail("Abrechnungsrhythmus").pdf(),
        *(
            "1. März 2027",
            "29. Februar 2028",
            "halbjährlich",
            "Erika Müller",
            "Lindenweg 12a",
            "1EBZ0100000024",
            "Messwerk GmbH, Codenummer 9900000000099",
        ),
    )
    site.go_to(date(2027, 1, 11))
    assert return_a_debit(site, customer) == 300
    assert "29,75 €" in charge(customer, "supplier_reading")
    customer.office("/sonderfaelle").submit("Vorauszahlung verlangen", prepayment_reason="Zweimal zu spät gezahlt")
    assert "6 Monate in Folge" in site.mail("verlangen Vorauszahlung").pdf()
    page = customer.again().page("/anliegen").submit("Anliegen senden", kind="price_objection", text="Zu teuer.")
    assert "Widerspruch gegen eine Preisänderung" in page.text
    assert "Vermieter" in move_out(customer, "16.1.27").errors
    move_out(customer, "16.1.27", landlord="Hans Haus")
    assert customer.contract.end_date == date(2027, 1, 29)


def test_duelmen_order_prices_and_fees(open_site):
    site = open_site("duelmen", today=date(2018, 3, 1))
    visitor = site.visitor()
    for tariff in site.supplier.tariffs:
        assert not lacking(
            visitor.get(f"/tarife/{tariff}").text, "Stromsteuer 2,050", "Konzessionsabgabe 1,590", "Netzentgelt"
        )
    assert "liefern wir leider nicht" in fill_in(site, visitor, choice={"postcode": "48143"}).errors
    customer = order(site, paying={"method": "cash"})
    receipt = site.mail("ist eingegangen")
    assert not lacking(" ".join(receipt.files), "Ergaenzende", "StromGVV")
    assert not lacking(
        receipt.pdf("Eingang"), "einen Haushalt über einen Zähler", "nicht zum Heizen", "Lastgang", "ein Mensch"
    )
    page = customer.office().click("Bestellung annehmen")
    assert "Bonität" in page.text
    page.submit("Bestellung annehmen")
    assert not lacking(
        confirmation(site),
        *("Laufzeit bis 31. Dezember 2018", "Verlängerung um jeweils 1 Jahr", "Kündigungsfrist 3 Monate"),
        *("bis 31. Dezember 2018 auf den Energieanteil", "mindestens 6 Wochen vor", "von selbst am Tag des Auszugs"),
        *(
            "11-mal im Jahr",
            "erstmals zum 31. Dezember 2018",
            "in unserem Kundenbüro",
            "auf Wunsch 11,90 €",
            "Mahnung 2,00 €",
        ),
        *("Inkasso vor Ort 41,00 €", "Unterbrechung der Versorgung 41,00 €", "Versuchte Unterbrechung 41,00 €"),
        *("Wiederherstellung der Versorgung 48,79 €", "Rücklastschrift nach Aufwand"),
    )
    assert "15,00 €" not in confirmation(site)
    site.go_to(date(2018, 4, 5))
    assert first_cycle_start(customer.again()) == "2018-05-01"
    page = customer.page("/zaehlerstand").submit("Zählerstand senden", reading_total="100", read_date="20.3.18")
    assert "zählt für Ihre Abrechnung" in page.text


def test_duelmen_ends_on_the_day_of_a_move_that_is_reported_afterwards(open_site):
    site, customer = from_new_year(open_site, "duelmen", paying=BY_TRANSFER)
    second = conclude(site, customer.visitor, choice={"tariff": "zweites-zuhause"}, paying=BY_TRANSFER, **SECOND)
    site.go_to(date(2027, 5, 10))
    customer.again().pay_what_is_due()
    customer.visitor.get("/kuendigen").submit(
        "jetzt kündigen", contract=customer.number, notice_kind="moving", end_date="1.2.27"
    )
    assert (customer.contract.end_date, "Kündigung prüfen" in inbox(site)) == (None, True)  # no new address

    assert "auch wenn der schon vorbei ist" in customer.page("/umzug").text
    assert "Abgelesen am" in move_out(customer, "28.2.27", has_reading=True, reading_total="10550").errors
    assert not move_out(customer, "28.2.27", has_reading=True, reading_total="10550", read_date="28.2.27").errors
    assert (customer.contract.end_date, second.contract.end_date) == (date(2027, 2, 28), date(2027, 5, 10))
    assert "Abmelden zum 12.05.2027; Vertragsende: 28.02.2027" in customer.office().text
    assert not lacking(site.mail("endet am 28. Februar").text, "Tag Ihres Auszugs", "Schlussrechnung folgt")
    site.go_to(date(2027, 5, 11))
    (bill,) = customer.bills
    assert (bill.statement.final, bill.last_date, bill.statement.kwh) == (True, date(2027, 2, 28), (550,))
    # 550 x 26.18 ct + 91.98 x 59/365, less the instalments for February, March and April
    assert customer.contract.balance_cents == 15886 - 3 * 8000

    taken = conclude(site, customer.again().visitor, point={"meter_number": "4712"}, paying=BY_TRANSFER)
    site.go_to(date(2027, 6, 20))
    move_out(taken.again(), "10.6.27", plan="take_along", postcode="48249", start="11.6.27", meter_number="4713")
    assert taken.contract.end_date == date(2027, 6, 10)

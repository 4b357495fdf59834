"""One customer through all five. Each journey's own test walks it with JavaScript, axe and the keyboard."""

from playwright.sync_api import expect

from tests.support.ordering import EMAIL, IBAN


def test_the_five_journeys_without_javascript(site, phone):
    user = phone(site.url, scripts=False)

    # Sign up
    user.open("/")
    user.fill("Postleitzahl", "12345")
    user.fill("kWh im Jahr", "3.000")
    user.press("Preise berechnen")
    user.sees("Unsere Tarife für 3.000 kWh")
    user.sees("Wir liefern nach 12345")
    user.follow(f"Tarif wählen : {site.supplier.tariffs['natur'].name}")
    user.press("Weiter")
    expect(user.page.get_by_role("alert")).to_be_focused()
    user.tick("Anbieterwechsel")
    user.fill("Bisheriger Anbieter", "Altstrom AG")
    user.tick("Ich bevollmächtige")
    user.fill("Straße", "Lindenweg")
    user.fill("Hausnr.", "12a")
    user.fill("Zählernummer", "1EBZ 0100 000 024")
    user.press("Weiter")
    user.page.go_back()
    user.page.reload()
    expect(user.page.get_by_label("Straße")).to_have_value("Lindenweg")
    user.press("Weiter")
    user.fill("Vorname", "Erika")
    user.fill("Nachname", "Müller")
    user.fill("E-Mail-Adresse", EMAIL)
    user.tick("Überweisung")
    if site.supplier.ordering.conditions:
        user.tick("Ich bestätige")
    user.press("Weiter")
    user.fill("Code", site.mail("Code").code)
    user.press("Weiter")
    user.press("zahlungspflichtig bestellen")
    user.sees("Ihr Vertrag steht")
    user.follow("Zu meinem Konto")

    # SEPA mandate
    user.follow("Zahlungsweise")
    user.follow("SEPA-Mandat erteilen")
    user.fill("IBAN", IBAN)
    user.tick("Ich erteile dieses Mandat")
    user.press("Mandat erteilen")
    user.sees("DE•• •••• 3000")
    user.follow("Zur Übersicht")

    # Reading
    user.follow("Zählerstand melden")
    user.fill("Zählerstand", "12.345")
    user.press("Zählerstand senden")
    user.sees("zählt für Ihre Abrechnung")
    user.follow("Zur Übersicht")

    # Quarterly billing
    user.follow("Abrechnung")
    user.tick("Vierteljährlich")
    user.press("Beträge ansehen")
    user.press("Zahlungspflichtig beauftragen")
    user.sees("Ab 1. Februar 2027 rechnen wir vierteljährlich ab")
    user.follow("Abrechnung")
    user.press("Auftrag zurücknehmen")
    user.sees("Ihr Auftrag ist zurückgenommen")

    # Withdrawal
    user.follow("Vertrag widerrufen")
    user.press("Widerruf bestätigen")
    expect(user.page.get_by_text("Ihr Widerruf ist wirksam")).to_be_in_viewport()

    for subject in ("Bestellung 2", "Vertragsbestätigung", "SEPA-Mandat", "Abrechnungsrhythmus", "Eingangsbestätigung"):
        assert site.supplier.company.name in site.mail(subject, EMAIL).pdf()

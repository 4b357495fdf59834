from playwright.sync_api import expect

from tests.support.ordering import EMAIL, IBAN

# Each tariff that the calculator shows open adds about 70 words.
MOST_PAGES, MOST_WORDS = 6, 800
# What the eye meets: without the additions for screen readers, and without signs that stand alone.
VISIBLE_WORDS = """main => {
    const count = (element) => element.innerText.split(/\\s+/).filter((word) => /[\\p{L}\\p{N}]/u.test(word)).length;
    const spoken = [...main.querySelectorAll(".visually-hidden")].filter((each) => each.checkVisibility());
    return spoken.reduce((sum, each) => sum - count(each), count(main));
}"""


def test_an_order_with_a_mandate_is_short_and_answers_at_once(site, phone):
    user, words = phone(site.url), {}
    page, field = user.page, user.page.get_by_label

    def count():
        """With every question that the answers have revealed."""
        words[page.locator("h1").inner_text()] = page.locator("main").evaluate(VISIBLE_WORDS)

    user.open("/")
    user.fill("Postleitzahl", "12345")
    user.fill("kWh im Jahr", "3.000")
    user.fill("Heute zahlen Sie", "120")
    user.sees("Sie sparen")
    page.wait_for_url("**paid=120*")
    count()
    page.get_by_role("button", name="Preise berechnen").click()
    expect(page.locator(".offer .price").first).to_be_in_viewport(ratio=1)
    expect(page.locator("#tarife")).to_be_focused()
    user.follow("Tarif wählen")
    page.go_back()
    page.reload()
    expect(field("kWh im Jahr")).to_have_value("3.000")
    user.follow("Tarif wählen")

    expect(field("PLZ")).to_be_hidden()
    user.sees("12345 Musterstadt")
    user.fill("Straße", "Lindenweg 12a")
    user.fill("Zählernummer", "?")
    user.tick("Anbieterwechsel")
    user.fill("Bisheriger Anbieter", "Altstrom AG")
    expect(field("Hausnr.")).to_have_value("12a")
    expect(field("Zählernummer")).to_have_attribute("aria-invalid", "true")
    expect(field("Bisheriger Anbieter")).to_be_focused()
    user.check()
    user.fill("Zählernummer", "1EBZ0100000024")
    user.tick("Ich bevollmächtige")
    count()
    user.press("Weiter")

    user.fill("Vorname", "Erika")
    user.fill("Nachname", "Müller")
    user.fill("E-Mail-Adresse", EMAIL)
    user.tick("Lastschrift")
    user.fill("IBAN", IBAN)
    user.sees("Commerzbank")
    user.tick("Ich erteile")
    user.tick("Ich möchte Rechnungen")
    expect(page.locator("#preis")).to_be_in_viewport()
    count()
    page.locator(".basket summary").click()
    user.tick("Musterstadt Basis")
    expect(page.locator("#preis")).to_contain_text("Musterstadt Basis")
    user.tick("Musterstadt Natur")
    user.press("Weiter")

    count()
    user.fill("Code", site.mail("Code").code)
    user.press("Weiter")
    user.sees("Lindenweg 12a, 12345 Musterstadt")
    count()
    user.press("zahlungspflichtig bestellen")
    user.sees("Ihr Vertrag steht")
    count()
    page.go_back()
    user.sees("Ihre Bestellung ist schon bei uns eingegangen")

    print(f"{len(words)} pages, {sum(words.values())} words: {words}")
    assert len(words) <= MOST_PAGES
    assert sum(words.values()) <= MOST_WORDS


def test_an_order_by_keyboard_alone(site, phone):
    user = phone(site.url)
    page, keys = user.page, user.page.keyboard

    def tab_to(selector, *, types="", presses=""):
        for _ in range(60):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return keys.press(presses) if presses else keys.type(types)
            keys.press("Tab")
        raise AssertionError(f"Tab does not reach {selector} on {page.url}")

    def leave_by(selector):
        with page.expect_navigation():
            tab_to(selector, presses="Enter")

    user.open("/")
    leave_by(".offer .button")
    leave_by("main button")
    expect(page.get_by_role("alert")).to_be_focused()
    expect(page.get_by_role("alert").get_by_role("link").nth(1)).to_have_text("Bitte geben Sie die Hausnummer ein.")
    user.check()
    tab_to("#street", types="Straße des 17. Juni 4")
    tab_to("#postcode", types="12347")
    tab_to("#reason", presses="Space")
    expect(page.locator("#city")).to_have_value("Musterdorf")
    tab_to("#previous_supplier", types="Altstrom AG")
    tab_to("#meter_number", types="31140584")
    leave_by("#meter_number")
    for name, text in (("first_name", "Erika"), ("last_name", "Müller"), ("email", EMAIL)):
        tab_to(f"#{name}", types=text)
    tab_to("#method", presses="Space")
    tab_to("#iban", types=IBAN)
    tab_to("#mandate_agreed", presses="Space")
    leave_by("main button")
    tab_to("#code", types=site.mail("Code").code)
    leave_by("#code")
    user.sees("Straße des 17. Juni 4, 12347 Musterdorf")
    leave_by("main button")
    user.sees("Ihr Vertrag steht")

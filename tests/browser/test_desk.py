"""The back office on a wide screen and on a phone."""

from playwright.sync_api import expect

from tests.support.files import CONTRACTS, take_over
from tests.support.ordering import order

SAMPLE = ("Eingang", "Verträge", "Bestellungen", "Papierbestellung", "Netzbetreiber", "Ablesekarten", "Abrechnung")


def test_the_desk_is_worked_by_keyboard_and_on_a_phone(open_site, phone):
    site = open_site("bad-lauterberg")
    take_over(site, CONTRACTS)
    order(site)
    desk = phone(site.url, width=1280, color_scheme="dark")
    page = desk.page
    desk.context.add_cookies([{"name": "staff", "value": site.staff("admin").http.cookies["staff"], "url": site.url}])
    desk.open("/verwaltung/uebersicht")

    page.keyboard.press("/")
    page.keyboard.type("lauterberg")
    options = page.get_by_role("listbox").get_by_role("option")
    expect(options).to_have_count(3)
    page.keyboard.press("Escape")
    expect(options).to_have_count(0)
    page.keyboard.press("ArrowDown")
    expect(options).to_have_count(3)
    for key in ("ArrowUp", "ArrowUp"):
        page.keyboard.press(key)
    expect(page.get_by_role("option", selected=True)).to_contain_text("René Öztürk")
    desk.check()
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.locator("h1")).to_contain_text("René Öztürk")
    note = page.get_by_label("Notiz oder Anruf")
    note.press_sequentially("1/2")
    expect(note).to_have_value("1/2")

    desk.follow("Handbuch")
    expect(page.locator(":target h2")).to_have_text("Jemand ruft an")
    expect(page.get_by_role("link", name="Menü")).to_be_hidden()
    for name in SAMPLE:
        desk.check()
        with page.expect_navigation():
            page.get_by_role("navigation", name="Hauptmenü").get_by_role("link", name=name).click()
        page.set_viewport_size({"width": 360, "height": 740})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, name
        page.set_viewport_size({"width": 1280, "height": 740})
    desk.check()

    mobile = phone(site.url, storage_state=desk.context.storage_state())
    mobile.open("/verwaltung/hilfe")
    expect(mobile.page.get_by_role("navigation", name="Hauptmenü")).to_be_hidden()
    mobile.follow("Menü")
    mobile.follow("Übersicht")
    mobile.follow("Beliefert")
    mobile.follow("Käthe Großmann")
    mobile.press("Abmelden")
    assert "/verwaltung/anmelden" in mobile.page.url

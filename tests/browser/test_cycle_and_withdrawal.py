from playwright.sync_api import expect

from tests.support.ordering import conclude


def test_a_cycle_is_compared_and_taken_back_and_the_contract_withdrawn_by_keyboard(open_site, phone):
    site = open_site("bad-lauterberg")
    customer = conclude(site)
    user = phone(site.url)
    page = user.page
    session = customer.again().visitor.http.cookies["customer"]
    user.context.add_cookies([{"name": "customer", "value": session, "url": site.url}])

    def tab_to(control):
        for _stop in range(60):
            if control.and_(page.locator(":focus")).count():
                return
            page.keyboard.press("Tab")
        raise AssertionError(f"the keyboard does not reach {control}")

    def enter(name):
        user.check()
        tab_to(page.get_by_role("button", name=name))
        with page.expect_navigation():
            page.keyboard.press("Enter")

    user.open(f"/konto/vertraege/{customer.number}/rhythmus")
    tab_to(page.locator("#cycle"))
    for _step in range(3):
        page.keyboard.press("ArrowDown")
    expect(page.locator("#gesagt")).to_contain_text("meisten")
    expect(page.get_by_label("Monatlich")).to_be_focused()
    user.sees("Monatlich ab 1. Februar 2027")
    user.check()
    page.reload()
    expect(page.get_by_label("Monatlich")).to_be_checked()
    user.sees("Monatlich ab 1. Februar 2027")
    enter("Zahlungspflichtig beauftragen")
    user.open(f"/konto/vertraege/{customer.number}/rhythmus")
    enter("Auftrag zurücknehmen")
    user.sees("Ihr Auftrag ist zurückgenommen")

    user.open("/widerruf")
    user.fill("E-Mail-Adresse", "erika@")
    page.keyboard.press("Tab")
    expect(page.locator("#email-check")).to_contain_text("name@example.org")
    user.follow("Formular als Foto senden")
    page.set_input_files("#photo", {"name": "a.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7"})
    enter("Widerruf bestätigen")
    user.sees("Foto oder Scan des Formulars")
    user.sees("Ihr Widerruf ist wirksam")
    user.check()

from datetime import date

from playwright.sync_api import expect

from tests.support.lives import from_new_year


def test_three_answers_on_the_first_screen_and_the_instalment_changes_in_place(open_site, phone):
    site, customer = from_new_year(open_site)
    customer.read(date(2027, 7, 1), 12000)

    def at_home(**options):
        user = phone(site.url, **options)
        user.context.add_cookies(
            [{"name": "customer", "value": customer.visitor.http.cookies["customer"], "url": site.url}]
        )
        user.open("/konto")
        return user

    user = at_home(color_scheme="dark")
    page, one_tap = user.page, user.page.get_by_role("button", name="Abschlag auf")
    for part in (page.locator(".to-do"), page.locator(".next"), page.locator(".balance"), one_tap):
        expect(part).to_be_in_viewport(ratio=1)
    sizes = page.evaluate("performance.getEntries().map(each => each.encodedBodySize ?? 0)")
    assert 20_000 < sum(sizes) < 60_000
    user.check()

    # By keyboard alone, and without a reload.
    page.evaluate("window.stayed = true")
    for _ in range(20):
        page.keyboard.press("Tab")
        if one_tap.evaluate("button => button == document.activeElement"):
            page.keyboard.press("Enter")
            break
    expect(page.get_by_role("status")).to_be_focused()
    user.sees("Ihr Abschlag passt")
    assert page.evaluate("window.stayed")

    user.context.add_init_script("delete SubmitEvent.prototype.submitter")  # as before Safari 15.4
    user.follow("Abschlag anpassen")
    user.fill("Abschlag im Monat", "900")
    expect(page.locator("#effect")).to_contain_text("zurück")
    expect(page.get_by_label("Abschlag im Monat")).to_be_focused()
    user.check()
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_be_focused()
    page.get_by_role("button", name="Abschlag ändern").wait_for()
    user.fill("Abschlag im Monat", "120")
    page.keyboard.press("Enter")
    user.sees("geändert: 120,00")
    page.get_by_role("button", name="Unser Vorschlag").click()
    user.sees("fast genau")
    user.context.clear_cookies(name="customer")
    user.fill("Abschlag im Monat", "99")
    page.wait_for_url("**/anmelden?weiter=*abschlag")

    plain = at_home(scripts=False)
    plain.follow("Abschlag anpassen")
    plain.fill("Abschlag im Monat", "110")
    plain.press("Wirkung ansehen")
    plain.sees("Mit 110,00")
    plain.press("Abschlag ändern")
    plain.sees("geändert: 110,00")

"""A stack of reading cards by keyboard alone."""

from datetime import date

from playwright.sync_api import expect
from sqlmodel import select

from app.metering.models import Reading
from tests.support.ordering import conclude


def test_cards_are_entered_and_put_right_without_the_mouse(site, phone):
    customer = conclude(site, choice={"tariff": "tag-nacht"})
    clerk = phone(site.url, width=1280)
    cookies = site.staff().http.cookies.jar
    clerk.context.add_cookies([{"name": each.name, "value": each.value, "url": site.url} for each in cookies])
    clerk.open("/verwaltung/ablesekarten")

    def enter(text, then):
        clerk.page.keyboard.type(text)
        clerk.page.keyboard.press("Enter")
        expect(clerk.page.locator(then)).to_be_focused()
        clerk.page.wait_for_load_state()

    expect(clerk.page.locator("#number")).to_be_focused()
    enter("555123", then="#number[aria-describedby~=unknown]")
    enter("1EBZ0100000024", then="#reading_ht")
    clerk.sees("Erika Müller")
    enter("5200", then="#reading_nt")
    enter("3100", then="#read_date")
    enter("1211", then="#read_date[aria-describedby~=doubts]")
    enter("1212", then="#number")
    enter("-", then="#reading_ht")
    clerk.check()
    enter("5020", then="#number")
    clerk.sees("HT 5.020 kWh, NT 3.100 kWh")
    enter(customer.number, then="#reading_ht")
    clerk.page.keyboard.press("Escape")
    expect(clerk.page.locator("#number")).to_be_focused()

    counting = site.rows(select(Reading).where(Reading.state == "counts"))
    assert [(each.read_date, each.kwh) for each in counting] == [(date(2026, 12, 12), (5020, 3100))]

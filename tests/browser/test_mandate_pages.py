import pytest

from tests.journeys.test_account_holders import GERDA, HER_IBAN
from tests.support.ordering import conclude


def tab_to(user, selector):
    for _stop in range(40):
        user.page.keyboard.press("Tab")
        if user.page.locator(f"{selector}:focus").count():
            return
    pytest.fail(f"the Tab key does not reach {selector}")


@pytest.mark.parametrize("scripts", [True, False], ids=["with JavaScript", "without JavaScript"])
def test_another_person_confirms_by_keyboard(site, phone, scripts):
    customer, user = conclude(site), phone(site.url, scripts=scripts)
    user.context.add_cookies(
        [{"name": "customer", "value": customer.visitor.http.cookies["customer"], "url": site.url}]
    )
    user.open(f"/konto/vertraege/{customer.number}/zahlung")
    user.follow("Bankverbindung ändern")
    tab_to(user, "#iban")
    user.page.keyboard.insert_text(HER_IBAN)
    if scripts:
        user.sees("Deutsche Kreditbank")
    tab_to(user, "#other_holder")
    user.page.keyboard.press("Space")
    for text in ("Gerda Müller", GERDA, "Am Hang", "2", "20095", "Hamburg"):
        user.page.keyboard.press("Tab")
        user.page.keyboard.insert_text(text)
    user.press("Bestätigung anfragen")
    user.sees("Gerda Müller muss noch zustimmen")
    user.check()

    user.context.clear_cookies()
    user.open(site.mail("Dürfen wir", GERDA).link("/mandat/"))
    user.check()
    tab_to(user, "[value=confirm]")
    user.page.keyboard.press("Enter")
    user.sees("Das Mandat gilt ab sofort")
    user.press("Mandat widerrufen")
    user.sees("Das Mandat ist beendet")

import pytest

from tests.support.ordering import conclude


@pytest.mark.parametrize(("home", "other_realm"), [("/konto", "/verwaltung"), ("/verwaltung", "/konto")])
def test_setting_up_a_passkey_and_signing_in_with_it(site, phone, home, other_realm):
    signed_in = conclude(site).again().visitor if home == "/konto" else site.staff()
    user = phone(site.url)
    user.context.add_cookies(
        [{"name": name, "value": value, "url": site.url} for name, value in signed_in.http.cookies.items()]
    )
    device = user.context.new_cdp_session(user.page)
    device.send("WebAuthn.enable")
    abilities = dict.fromkeys(("hasResidentKey", "hasUserVerification", "isUserVerified"), True)
    device.send(
        "WebAuthn.addVirtualAuthenticator", {"options": {"protocol": "ctap2", "transport": "internal", **abilities}}
    )

    user.open(f"{home}/sicherheit")
    user.fill("Name des Geräts", "Mein Handy")
    user.press("Passkey einrichten")
    user.sees("Mein Handy")
    assert "Mein Handy" in site.mail("Neuer Anmeldeweg").text
    user.press("Auf allen Geräten abmelden")

    user.open(other_realm)
    user.press("Mit Passkey anmelden")
    user.sees("Das hat nicht geklappt")
    user.open(home)
    user.press("Mit Passkey anmelden")
    assert user.page.url == site.url + home

"""Staff's authenticator apps when the installation's secret changes."""

import pytest

from app.access import credentials, totp
from app.access.models import ExternalLogin, Passkey
from app.access.staff import add_staff, reset_sign_in, staff_by_email
from tests.support.files import take_over

ANNA, BERND = "anna@example.org", "bernd@example.org"
ISSUER = "http://127.0.0.1/staff"
ASKS, SETS_UP = "Code aus Ihrer App", "Authenticator-App einrichten"


@pytest.fixture
def sites(open_site, tmp_path):
    """One database, under its first secret and under another."""
    before = open_site(folder=tmp_path)
    after = open_site(folder=tmp_path, secret="fedcba9876543210" * 2, staff_oidc_issuer=ISSUER)
    with before.portal.transaction() as ctx:
        add_staff(ctx, ANNA)
        add_staff(ctx, BERND)
    return before, after


def after_mailed_code(site, email):
    page = site.visitor().get("/verwaltung").submit("Code schicken", email=email)
    return page.submit("Anmelden", code=site.mail("Ihr Code", email).code)


def test_a_void_app_is_set_up_again_and_a_working_one_is_not(sites):
    before, after = sites
    for email in (ANNA, BERND):
        before.sign_in(email, "/verwaltung")
    page, rival = after_mailed_code(after, ANNA), after_mailed_code(after, ANNA)
    assert page.title == SETS_UP
    assert "gilt nicht mehr" in page.text
    assert after_mailed_code(before, ANNA).title == ASKS
    assert page.submit("Bestätigen", code=after.app_code(ANNA, page)).title == "Eingang"
    assert after.mail("Neuer Anmeldeweg", ANNA)
    after.wait(seconds=30)
    assert rival.submit("Bestätigen", code=after.app_code(ANNA, rival)).errors
    assert after_mailed_code(after, ANNA).title == ASKS

    for other_way in (
        Passkey(credential_id="00", public_key=b"", sign_count=0, name="", created_at=after.now),
        ExternalLogin(issuer=ISSUER, subject="bernd", for_staff=True, created_at=after.now),
    ):
        with after.portal.transaction() as ctx:
            member = staff_by_email(ctx, BERND)
            credentials.remove_all(ctx, member)
            other_way.staff_id = member.id
            ctx.add(other_way)
        assert "gilt nicht mehr. Bitte nehmen Sie Ihren Passkey" in after_mailed_code(after, BERND).text


def test_apps_from_the_first_release_are_void_only_once_their_secret_is_known(sites):
    before, after = sites
    with before.portal.transaction() as ctx:
        for email in (ANNA, BERND):
            member = staff_by_email(ctx, email)
            member.totp_salt, member.may_enrol = "bare-salt", False
            before.apps[email] = totp.app_for(ctx, member, "bare-salt")
    page = after_mailed_code(after, ANNA)
    assert page.title == ASKS
    assert "zurücksetzen" in page.text
    assert page.submit("Bestätigen", code=before.app_code(ANNA, page)).errors
    before.sign_in(ANNA, "/verwaltung")
    assert [after_mailed_code(after, email).title for email in (ANNA, BERND)] == [SETS_UP, SETS_UP]
    page = after_mailed_code(before, BERND)
    assert page.title == ASKS

    # A reset in the middle of a sign-in does not bring the lost phone's key back.
    with before.portal.transaction() as ctx:
        reset_sign_in(ctx, staff_by_email(ctx, BERND))
    assert page.submit("Bestätigen", code=before.app_code(BERND, page)).errors


def test_a_customer_whose_access_letter_is_void_or_expired_counts_as_uninvited(open_site, tmp_path):
    before = open_site("bad-lauterberg", folder=tmp_path)
    after = open_site("bad-lauterberg", folder=tmp_path, secret="fedcba9876543210" * 2)

    def is_due(site):
        return "Briefe erstellen" in site.staff().get("/verwaltung/austausch").text

    take_over(before)
    before.staff().get("/verwaltung/austausch").submit("Briefe erstellen")
    assert (is_due(before), is_due(after)) == (False, True)
    after.visitor().get("/aktivieren").submit("Brief anfordern", account="700102", postcode="37431")
    after.wait(days=60)
    assert not is_due(after)
    after.wait(days=2)
    assert is_due(after)

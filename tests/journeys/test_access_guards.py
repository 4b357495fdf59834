"""Ways in that must end, or never open."""

from sqlmodel import select

from app.access import challenges, credentials
from app.access.models import Passkey, Staff
from app.access.staff import add_staff
from tests.support.ordering import EMAIL, conclude, fill_in

CLERK = "clerk@example.org"


def give_passkey(site, **owner):
    """Setting one up takes a real browser; the browser tests cover that."""
    with site.portal.transaction() as ctx:
        ctx.add(Passkey(credential_id="ab", public_key=b"", sign_count=0, name="Handy", created_at=ctx.now, **owner))


def ask_for_code(site, email, path="/anmelden", **options):
    return site.visitor(**options).get(path).submit("Code schicken", email=email)


def test_a_code_opens_one_session_which_ends_after_twelve_hours_however_busy(site):
    conclude(site)
    page, code = ask_for_code(site, EMAIL), site.mail("Code").code
    page.submit("Anmelden", code=code).submit("Abmelden")
    page.submit("Anmelden", code=code)
    assert page.visitor.get("/konto").path == "/anmelden"

    visitor = site.sign_in(EMAIL)
    for _ in range(14):
        site.wait(minutes=48)
        assert visitor.get("/konto").path == "/konto"
    site.wait(minutes=49)
    assert visitor.get("/konto").path == "/anmelden"


def test_a_code_for_an_order_opens_no_back_office(site):
    site.staff()
    ordering = fill_in(site, site.visitor(), until="code", applicant={"email": CLERK})
    code = site.mail("Code").code
    assert ordering.visitor.get("/verwaltung/anmelden/code").path == "/verwaltung/anmelden"
    assert not ordering.submit("Weiter", code=code).errors


def test_one_client_gets_sixty_codes_an_hour(site):
    visitor = site.visitor()
    _method, url, data = visitor.get("/anmelden").filled("Code schicken")
    answers = [
        visitor.http.post(url, data=data | {"email": f"{number}@example.org"}, follow_redirects=False)
        for number in range(61)
    ]
    assert [answer.is_redirect for answer in answers] == [True] * 60 + [False]


def test_a_challenge_is_answered_once_and_within_ten_minutes(site):
    with site.portal.transaction() as ctx:
        for browser in ("quick", "slow"):
            challenges.pose(ctx, "passkey", browser, "riddle")
    site.wait(seconds=599)
    for expected in ("riddle", None):
        with site.portal.transaction() as ctx:
            assert challenges.take(ctx, "passkey", "quick") == expected
    site.wait(seconds=1)
    with site.portal.transaction() as ctx:
        assert challenges.peek(ctx, "passkey", "slow") is None
        assert challenges.take(ctx, "passkey", "slow") is None


def test_nobody_removes_anothers_passkey(site):
    owner = conclude(site)
    other = conclude(site, applicant={"email": "other@example.org"}, point={"meter_number": "4711"})
    give_passkey(site, customer_id=owner.contract.customer_id)
    _method, url, _data = owner.visitor.get("/konto/sicherheit").filled("Entfernen")
    _method, _url, own_token = other.visitor.get("/konto/sicherheit").filled("Auf allen Geräten abmelden")
    assert other.visitor.post(url, own_token).status == 404
    assert "Handy" in owner.visitor.get("/konto/sicherheit").text


def test_a_reset_or_a_block_ends_every_way_into_the_back_office(site):
    admin = site.staff("admin")
    with site.portal.transaction() as ctx:
        assert add_staff(ctx, CLERK).role == "clerk"
    lost_phone = site.sign_in(CLERK, "/verwaltung")
    (clerk_id,) = site.rows(select(Staff.id).where(Staff.email == CLERK))
    give_passkey(site, staff_id=clerk_id)

    team = admin.get("/verwaltung/team")
    team.submit(f"Anmeldung zurücksetzen : {CLERK}")
    assert lost_phone.get("/verwaltung").path == "/verwaltung/anmelden"
    assert site.rows(select(Passkey)) == []
    page = ask_for_code(site, CLERK, "/verwaltung").submit("Anmelden", code=site.mail("Code").code)
    assert page.title == "Authenticator-App einrichten"

    session = site.staff()
    give_passkey(site, staff_id=clerk_id)
    blocked = team.submit(f"Sperren : {CLERK}")
    with site.portal.reading() as ctx:
        assert credentials.owner(ctx, ctx.db.exec(select(Passkey)).one(), staff=True) is None
    sent = len(site.mails())
    ask_for_code(site, CLERK, "/verwaltung")
    assert len(site.mails()) == sent
    blocked.submit(f"Entsperren : {CLERK}")
    assert session.get("/verwaltung").path == "/verwaltung/anmelden"

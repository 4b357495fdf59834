import pytest

from app.access.staff import add_staff
from app.platform.storage.paging import PAGE_SIZE
from tests.support.files import CONTRACTS, HEADER, take_over
from tests.support.ordering import IBAN, conclude

CLERK = "clerk@example.org"


def test_search_forgives_umlauts_and_spacing(site):
    number = conclude(site, point={"street": "Am Mühlgraben"}).number
    conclude(
        site,
        applicant={"email": "z@example.org", "last_name": "Weiß"},
        point={"street": "Schulstraße", "meter_number": "00311405"},
    )
    staff = site.staff()

    def finds(text):
        return [name.get_text() for name in staff.get("/verwaltung/vertraege", q=text).soup.select(".list strong")]

    for text in (
        "müller",
        "MUELLER",
        "Muller",
        "Müller, Erika",
        "mühl graben 12 a",
        "muehlgraben müll",
        "1ebz 0100",
        f"{number[:4]} {number[4:]}",
    ):
        assert finds(text) == ["Erika Müller"], text
    for text in ("weiss", "Schulstr. 12a", "Schul Straße", "311405"):
        assert finds(text) == ["Erika Weiß"], text
    assert len(finds("erika")) == 2
    assert finds("%") == finds("Müller Schulstraße") == []


def test_staff_act_on_the_customers_behalf_and_the_timeline_says_so(site):
    customer = conclude(site)
    customer.office("/zahlung/mandat").submit("Mandat erteilen", iban=IBAN, mandate_agreed=True)
    customer.office().click("Kundendaten").click("Anschrift").submit("Speichern", street="Neuer Weg")
    site.mails()
    entries = [" ".join(entry.get_text(" ").split()) for entry in customer.office().soup.select(".timeline li")]
    assert any(entry.startswith("Anschrift geändert") and entry.endswith(CLERK) for entry in entries)
    assert any(entry.startswith("Bestellung eingegangen") and entry.endswith("Kunde") for entry in entries)
    assert any(entry.startswith("E-Mail versandt Ihr SEPA-Mandat") for entry in entries)


def test_lists_are_paged(site):
    for number in range(PAGE_SIZE + 2):
        form = site.visitor(address=f"192.0.2.{number}").get("/widerruf")
        form.submit("Widerruf bestätigen", name=f"Nr. {number}", contract="1", email=f"{number}@example.org")
    first = site.staff().get("/verwaltung")
    assert len(first.soup.select(".rows tbody tr")) == PAGE_SIZE
    assert len(first.click("Weiter").soup.select(".rows tbody tr")) == 2


def test_search_results_and_the_newest_contracts_are_paged(site):
    row = CONTRACTS.splitlines()[2].replace("Bad Lauterberg", "Musterstadt").replace("37431", "12345")
    rows = [
        row.replace("00700102", f"{800 + each}").replace("1ESY1160000002", f"77{each}") for each in range(PAGE_SIZE + 2)
    ]
    take_over(site, "\n".join([HEADER, *rows]))
    for text in ("", "öztürk", "talblick rené"):
        first = site.staff().get("/verwaltung/vertraege", q=text)
        pages = [
            [link["href"] for link in page.soup.select(".list a, .rows tbody a")]
            for page in (first, first.click("Weiter"))
        ]
        assert [len(links) for links in pages] == [PAGE_SIZE, 2], text
        assert len({*pages[0], *pages[1]}) == PAGE_SIZE + 2


@pytest.fixture
def after_mailed_code(site):
    with site.portal.transaction() as ctx:
        add_staff(ctx, CLERK, "clerk")

    def attempt():
        page = site.visitor().get("/verwaltung").submit("Code schicken", email=CLERK)
        return page.submit("Anmelden", code=site.mail("Ihr Code", CLERK).code)

    return attempt


def test_staff_need_their_app_and_no_code_works_twice(site, after_mailed_code):
    page = after_mailed_code()
    assert page.visitor.get("/verwaltung").path == "/verwaltung/anmelden"
    assert page.submit("Bestätigen", code="1").errors
    assert page.submit("Bestätigen", code=site.app_code(CLERK, page)).title == "Eingang"

    page = after_mailed_code()
    assert page.soup.code is None
    assert "schon benutzt" in page.submit("Bestätigen", code=site.app_code(CLERK, page)).errors
    site.wait(seconds=30)
    assert page.submit("Bestätigen", code=site.app_code(CLERK, page)).title == "Eingang"


def test_a_mailbox_alone_sets_up_no_app_once_someone_has_signed_in(site, after_mailed_code):
    site.staff()
    assert "keine App eingerichtet" in after_mailed_code().text
    site.staff("admin").get("/verwaltung/team").submit(f"Anmeldung zurücksetzen : {CLERK}")
    assert after_mailed_code().title == "Authenticator-App einrichten"


def test_blocking_ends_the_session_and_the_last_admin_stays(site):
    clerk, team = site.staff(), site.staff("admin").get("/verwaltung/team")
    team.submit(f"Sperren : {CLERK}")
    assert clerk.get("/verwaltung").path == "/verwaltung/anmelden"
    assert "Mindestens eine Person" in team.submit("Sperren : admin@").errors


def test_signing_out_everywhere(site):
    customer = conclude(site)
    elsewhere = customer.visitor
    customer.again().visitor.get("/konto/sicherheit").submit("Auf allen Geräten abmelden")
    assert elsewhere.get("/konto").path == customer.page().path == "/anmelden"

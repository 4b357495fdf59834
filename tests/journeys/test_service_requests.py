from datetime import date

import pytest

from app.service.request_kinds import KINDS
from tests.support.ordering import conclude

PDF = ("files", ("Beleg.pdf", b"%PDF-1.4 receipt", "application/pdf"))


@pytest.fixture
def customer(site):
    return conclude(site)


def write(customer, kind="complaint", files=None, text="Niemand geht <b>ans</b> Telefon."):
    return customer.page("/anliegen").submit("Anliegen senden", kind=kind, text=text, files=files)


def test_a_complaint_from_receipt_to_refusal(site, customer):
    page = write(customer, files=[PDF])
    assert "Wir antworten bis 15. Januar 2027" in page.text
    assert "<b>ans</b>" in page.text
    assert page.click("Beleg").response.content == PDF[1][1]

    thread = site.staff().get("/verwaltung").click("Beschwerde")
    thread = thread.submit("Senden", text="Wann war das?", outcome="asked")
    assert "Rückfrage an Sie" in customer.visitor.get(page.path).text
    assert "In Bearbeitung" in page.submit("Senden", text="Montag.").text
    assert "bis 15.01.2027" in site.staff().get("/verwaltung").text

    thread.submit("Senden", text="Montags ist geschlossen.", outcome="refused", files=[PDF])
    answer = site.mail("Antwort auf Ihr Anliegen A-00001")
    for content in ("Montags ist geschlossen.", "Friedrichstraße 133", "verpflichtet, am Schlichtungsverfahren"):
        assert content in answer.text
    assert list(answer.files) == ["Beleg.pdf"]
    assert "Beschwerde" not in site.staff().get("/verwaltung").text


def test_the_inbox_puts_the_overdue_first(site, customer):
    for kind in KINDS:
        write(customer, kind)
    site.go_to(date(2026, 12, 28))
    tasks = [
        " ".join(item.get_text().split()) for item in site.staff().get("/verwaltung").soup.select(".rows tbody tr")
    ]
    assert len(tasks) == len(KINDS) + 1
    assert tasks[0].startswith("Härtefall")
    assert "Überfällig seit 25.12.2026" in tasks[0]
    assert "bis 15.01.2027" in tasks[-1]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([("files", ("x.pdf", b"<script>", "application/pdf"))], "weder ein PDF noch ein Foto"),
        ([("files", ("x.pdf", b"%PDF-" + bytes(10_000_000), "application/pdf"))], "größer als 10 MB"),
        ([PDF] * 4, "höchstens 3"),
    ],
    ids=["kind", "size", "count"],
)
def test_a_bad_attachment_keeps_the_text(customer, files, message):
    page = write(customer, files=files, text="Mein langer Text")
    assert message in page.errors
    assert page.value("text") == "Mein langer Text"
    assert "A-0" not in customer.page("/anliegen").text


def test_a_visit_is_announced_a_week_ahead_with_a_second_date(site, customer):
    fields = {"purpose": "Zählerprüfung", "hours": "8 bis 12 Uhr", "second": "30.12.26"}
    page = customer.office().click("Besuch ankündigen")
    assert "Frühestens ab 25. Dezember" in page.submit("Ankündigung senden", first="24.12.26", **fields).errors
    page.submit("Ankündigung senden", first="28.12.26", **fields)
    assert "Ersatztermin: 30. Dezember 2026" in site.mail("Wir kommen am 28. Dezember").text
    assert "Wir kommen am 28. Dezember" in customer.page("/anliegen").text

"""A stranger fills neither the disk nor the inbox, and a real customer still gets through."""

import io
from dataclasses import replace
from datetime import timedelta

from PIL import Image
from sqlmodel import select

from app.leaving import floods
from app.leaving.models import Declaration
from app.ordering.models import Draft
from app.platform.models import Document, Job, Task
from app.service.models import RequestMessage
from tests.support.files import CONTRACTS, take_over
from tests.support.ordering import conclude, supplied


def cancel(site, address, name, contract, email):
    form = {"name": name, "contract": contract, "email": email, "notice_kind": "ordinary"}
    page = site.visitor(address=address).post("/kuendigen", form)
    assert page.title == "Ihre Kündigung ist eingegangen"
    return page


def open_tasks(site, kind):
    return site.rows(select(Task).where(Task.kind == kind, Task.done_at.is_(None)))


def test_repeats_fold_into_one_task_and_each_is_kept(site):
    customer = conclude(site)
    pages = [cancel(site, "192.0.2.1", f"N. {n}", customer.number, f"{n}@example.org") for n in range(14)]
    assert len(site.rows(select(Declaration))) == 14
    assert len(open_tasks(site, "declaration")) == 1
    assert len(site.rows(select(Document).where(Document.kind == "declaration_receipt"))) == 10
    assert "N. 13" in pages[-1].click("als PDF").pdf

    first = site.staff().get("/verwaltung").click("Kündigung prüfen")
    assert "N. 13" in first.text
    first.submit("Zurückweisen", reason="Unbekannt")
    mails = len(site.mails())
    site.staff().get("/verwaltung").click("Kündigung prüfen").submit("Alle verwerfen")
    assert (open_tasks(site, "declaration"), len(site.mails())) == ([], mails)
    assert set(site.rows(select(Declaration.state))) == {"dismissed"}


def test_junk_leaves_a_customer_without_an_address_on_file_their_receipt_and_task(open_site, monkeypatch):
    monkeypatch.setattr(floods, "BY_ALL", replace(floods.BY_ALL, most=6))
    monkeypatch.setattr(floods, "MOST_STRANGERS_TASKS", 3, raising=False)
    site = open_site("bad-lauterberg")
    take_over(site)
    for number in range(8):
        cancel(site, "192.0.2.1", "N. N.", "700102" if number % 2 else f"9{number}", "rene@example.org")
        cancel(site, f"192.0.2.{number + 2}", "N. N.", "1", f"{number}@example.org")
    assert len(open_tasks(site, "declaration")) == 3
    before = len(site.mails("rene@example.org"))
    cancel(site, "192.0.2.1", "Herr Oeztuerk", "700102", "rene@example.org")
    assert len(site.mails("rene@example.org")) == before + 1
    assert "Herr Oeztuerk" in site.staff().get("/verwaltung").text


def test_a_receipt_that_was_held_back_is_mailed_once_staff_find_the_declaration_real(site, monkeypatch):
    monkeypatch.setattr(floods, "BY_ALL", replace(floods.BY_ALL, most=0))
    customer = conclude(site)
    cancel(site, "192.0.2.1", "Erika Schulz", "Lindenweg", "schulz@example.org")
    page = site.staff().get("/verwaltung").click("Auffällig viele").click("Erika Schulz")
    page.submit("Vertrag zuordnen", number=customer.number).submit("Erklärung ausführen")
    assert "Erika Schulz" in site.mail("Eingangsbestätigung", "schulz@example.org").pdf()
    assert "Auffällig viele" not in site.staff().get("/verwaltung").text


def test_drafts_are_bounded_in_size_for_a_client_and_in_all(site, monkeypatch):
    monkeypatch.setattr("app.ordering.drafts.MOST_DRAFTS", 4, raising=False)
    monkeypatch.setattr("app.ordering.drafts.MOST_BY_CLIENT", 3, raising=False)

    def begin(address):
        site.wait(seconds=1)
        _method, url, data = (visitor := site.visitor(address=address)).get("/bestellen").filled("Weiter")
        return visitor.post(url, data | {f"junk{number}": "x" * 900 for number in range(100)}).status

    assert [begin("192.0.2.1") for _ in range(4)][2:] == [422, 429]
    assert [begin(f"192.0.2.{number}") for number in range(2, 5)] == [422] * 3
    refused = site.visitor(address="192.0.2.1").get("/").click("Tarif wählen").submit("Weiter", street="Ring 1")
    assert (refused.status, refused.value("street")) == (429, "Ring 1")
    drafts = site.rows(select(Draft))
    assert len(drafts) == 4
    assert max(len(str(draft.answers)) for draft in drafts) < 6000


def test_photos_are_bounded_and_doubtful_readings_share_one_task(site):
    customer = supplied(site)
    customer.read(site.today, 1000)
    Image.new("RGB", (8, 8)).save(photo := io.BytesIO(), "JPEG")
    site.wait(days=20)
    form = site.visitor().get("/zaehlerstand").submit("Weiter", account=customer.number, meter="1EBZ0100000024")

    def send(number):
        files, day = {"photo": ("a.jpg", photo.getvalue())}, site.today - timedelta(days=number)
        return form.submit("Zählerstand senden", reading_total=9000 + number, read_date=day, files=files)

    pages = [send(number) for number in range(11)]
    assert "ohne Foto" in pages[-1].errors
    for page in pages[:3]:
        page.submit("Zählerstand senden")
    assert len(open_tasks(site, "reading")) == 1
    site.go_to(site.today + timedelta(days=3))
    assert len(site.rows(select(Document).where(Document.kind == "upload"))) == 3
    for _reading in range(3):
        site.staff().get("/verwaltung").click("Zählerstand prüfen").submit(
            "Entscheiden", decision="reject", reason="Nein"
        )
    assert open_tasks(site, "reading") == []


def test_requests_fold_and_their_files_have_a_quota(site, monkeypatch):
    page = conclude(site).page("/anliegen")
    for number in range(8):
        page.submit("senden", kind="question", text=f"Frage {number}")
    assert (len(open_tasks(site, "request")), len(site.rows(select(RequestMessage)))) == (5, 8)
    files = [("files", (f"{number}.pdf", b"%PDF-" + bytes(9_000_000))) for number in range(3)]
    answers = [page.submit("senden", kind="complaint", text=f"Anlage {n}", files=files).errors for n in range(2)]
    assert (answers[0], "heute" in answers[1]) == ("", True)


def test_only_a_customers_own_declaration_is_answered_on_paper_when_its_mail_is_refused(open_site):
    site, gone = open_site("bad-lauterberg"), "kaethe@unknown.example.org"
    take_over(site, CONTRACTS.replace("kaethe@example.org", gone))

    def posted():
        site.mails()
        jobs = site.rows(select(Job).where(Job.kind == "letter").order_by(Job.id))
        return [(job.payload["to"], job.payload["subject"].split()[0]) for job in jobs]

    def task(name):
        return site.staff().get("/verwaltung").click(name)

    cancel(site, "192.0.2.1", "Fremd", "700102", "fremd@unknown.example.org")
    task("Fremd").submit("Zurückweisen", reason="Unbekannt")
    cancel(site, "192.0.2.1", "Herr Öztürk", "700102", "rene@unknown.example.org")
    assert posted() == []
    task("Herr Öztürk").submit("Erklärung ausführen")
    assert ("René Öztürk", "Eingangsbestätigung") in posted()

    receipt = cancel(site, "192.0.2.1", "K. G.", "700101", gone).click("als PDF").pdf
    assert "Tannenstieg" not in receipt
    task("K. G.").submit("Zurückweisen", reason="Zurückgenommen")
    assert posted()[2:] == [("Käthe Großmann", "Eingangsbestätigung"), ("Käthe Großmann", "Zu")]


def test_discarding_a_neighbours_repeats_spares_what_the_customer_sent_signed_in(site):
    customer = conclude(site)
    cancel(site, "192.0.2.1", "Müller", customer.number, "nachbar@example.org")
    customer.visitor.get("/kuendigen").submit("jetzt kündigen", notice_kind="extraordinary", reason="Ausfälle")
    site.staff().get("/verwaltung").click("Kündigung prüfen").submit("Alle verwerfen")
    assert site.rows(select(Declaration.state).order_by(Declaration.id)) == ["dismissed", "open"]
    assert "Ausfälle" in site.staff().get("/verwaltung").click("Kündigung prüfen").text

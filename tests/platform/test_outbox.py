from dataclasses import replace

from sqlmodel import select

from app.contracts.models import Contract
from app.platform.context import NOBODY
from app.platform.models import Job, Task
from app.platform.post import documents, messages
from app.platform.post.letters import queue
from app.platform.post.recipients import Recipient
from app.platform.resources import TEMPLATES
from tests.support.ordering import EMAIL, conclude, fill_in, order
from tests.support.visitor import pdf_text


def test_a_dead_mail_server_blocks_nobody_and_loses_nothing(site):
    page = fill_in(site, site.visitor())
    site.smtp.stop()
    assert "Ihr Vertrag steht" in page.submit("zahlungspflichtig bestellen").title
    for _ in range(4):
        assert len(site.mails()) == 1  # the code, from before
        site.wait(minutes=15)

    site.smtp.start()
    assert len([mail for mail in site.mails(EMAIL) if "Code" not in mail.subject]) == 3
    assert {job.state for job in site.rows(select(Job))} == {"done"}


def test_tries_are_spaced_out(site):
    order(site)
    site.smtp.stop()
    site.mails()
    site.mails()
    assert {job.attempts for job in site.rows(select(Job).where(Job.state == "waiting"))} == {1}


def test_a_refused_address_goes_to_staff_who_can_send_again(site):
    site.visitor().get("/widerruf").submit("Widerruf bestätigen", name="A", contract="1", email="a@unknown.example.org")
    assert not site.mails()
    page = site.staff().get("/verwaltung").click("Nachricht nicht zugestellt")
    assert "550 no such mailbox" in page.text
    assert "Wartet" in page.submit("Noch einmal senden").text


def letters(site):
    return [job.payload for job in site.rows(select(Job).where(Job.kind == "letter").order_by(Job.id))]


def text_of(site, letter):
    return pdf_text(documents.finished(site.portal, letter["documents"][0])[1])


def tasks(site, kind):
    return site.rows(select(Task).where(Task.kind == kind, Task.done_at.is_(None)))


def test_a_notice_that_is_refused_for_good_goes_on_paper_once(site):
    customer = conclude(site)
    site.smtp.answers["DATA"] = "554 5.7.1 looks like spam"
    with site.portal.transaction() as ctx:
        to = ctx.db.get(Contract, customer.contract.id).recipient
        messages.send(
            ctx, replace(to, language="en"), "instalment_refused", contract=customer.contract, reason="Zu niedrig"
        )
        messages.send(ctx, to, "email_confirm", secret=True, token="never-on-paper")
        messages.send(ctx, to, "credential_added", credential="a courtesy")
        messages.send_with_copy(
            ctx, to, "instalment_refused", paper=True, contract=customer.contract, reason="Ohnehin auf Papier"
        )
    site.mails()
    failed = site.rows(select(Job).where(Job.state == "failed").order_by(Job.id))
    assert {job.attempts for job in failed} == {1}
    assert len(tasks(site, "undelivered")) == len(failed) - 1 == 6
    anyway, *posted = letters(site)
    assert "Ohnehin auf Papier" in text_of(site, anyway)
    assert all(words in text_of(site, posted[-1]) for words in ("Zu niedrig", "Abschlag", to.address[1]))
    for job, letter in zip(failed[:4], posted, strict=True):
        attached = job.payload["documents"]
        assert letter["documents"][len(letter["documents"]) - len(attached) :] == attached

    staff = site.staff()
    page = staff.get("/verwaltung").click("Vertragsbestätigung")
    assert "554 5.7.1 looks like spam" in page.text
    assert "als Brief zum Druck gegeben" in page.text
    assert "Brief statt E-Mail" in customer.office().text
    page.submit("Noch einmal senden")
    site.mails()
    assert len(letters(site)) == 5
    assert "kein Brief" in staff.get("/verwaltung").click("Neuer Anmeldeweg").text
    assert all((TEMPLATES / "messages" / f"{name}.html").exists() for name in messages.COURTESIES)


def test_mail_of_the_first_release_goes_on_paper_when_it_is_given_up(site):
    customer = conclude(site)
    site.smtp.stop()
    with site.portal.transaction() as ctx:
        to = ctx.db.get(Contract, customer.contract.id).recipient
        messages.send_with_copy(
            ctx, to, "instalment_refused", paper=True, contract=customer.contract, reason="Ohnehin auf Papier"
        )
        messages.send(ctx, to, "instalment_refused", contract=customer.contract, reason="Zu niedrig")
        for job in ctx.db.exec(select(Job).where(Job.kind == "mail", Job.state == "waiting")):
            job.payload = {key: job.payload[key] for key in ("to", "subject", "html", "documents", "message_id")}
            job.attempts = 10
    site.wait(days=3, minutes=1)
    site.mails()
    assert len(letters(site)) == 5
    assert "Zu niedrig" in text_of(site, letters(site)[-1])
    assert to.address[1] in text_of(site, letters(site)[-1])


def test_a_fault_of_the_installation_is_one_task_and_no_paper(site, caplog):
    conclude(site)
    site.smtp.login = ("portal", "right")
    site.settings.smtp_user = "portal"
    site.mails()
    assert site.smtp.logins_tried <= 2  # PLAIN and LOGIN, for one mail of the three
    assert "STROMPORTAL_SMTP_PASSWORD" in caplog.text

    site.smtp.login, site.settings.smtp_user = None, ""
    with site.portal.transaction() as ctx:
        for job in ctx.db.exec(select(Job)):
            job.attempts = 20
    site.wait(days=4)
    for step, answer in (
        ("MAIL", "550 not you"),
        ("RCPT", "554 5.7.1 Relay access denied"),
        ("DATA", "554 5.2.252 SendAsDenied"),
    ):
        site.smtp.answers = {step: answer}
        site.wait(hours=1)
        site.mails()
        assert (len(tasks(site, "mail_server")), tasks(site, "undelivered"), letters(site)) == (1, [], [])
    page = site.staff().get("/verwaltung").click("E-Mail-Versand gestört")
    assert "STROMPORTAL_MAIL_FROM" in page.text

    page.submit("Noch einmal senden")
    site.mails()
    assert len(tasks(site, "mail_server")) == 1
    site.smtp.answers = {"QUIT": "421 gone"}
    site.wait(hours=1)
    assert len([mail for mail in site.mails(EMAIL) if "Code" not in mail.subject]) == 3
    assert {job.state for job in site.rows(select(Job))} == {"done"}
    assert not tasks(site, "mail_server")


def test_a_broken_pdf_from_elsewhere_does_not_stop_a_print_batch(site):
    with site.portal.transaction() as ctx:
        broken = documents.store(
            ctx, NOBODY, "external", title="Preisblatt", content=b"%PDF-1.7 cut", media_type=documents.PDF, suffix="pdf"
        )
        queue(ctx, Recipient(None, address=("Erika Müller",)), [broken])
    batch = site.staff().get("/verwaltung/briefe").submit("Stapel erstellen").click("Stapel 1")
    assert "Preisblatt Diese Anlage ließ sich nicht drucken" in batch.pdf

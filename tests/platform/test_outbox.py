from sqlmodel import select

from app.platform.models import Job
from tests.support.ordering import EMAIL, fill_in, order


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

"""The figures of docs/worked-examples.md. Its letter is the first case of test_letters.py."""

from datetime import date, timedelta

from sqlmodel import select

from app.platform.models import Job
from tests.journeys.test_settlement import open_claims, standing_order
from tests.support import bank
from tests.support.lives import BY_TRANSFER, billed, estimated, figures, from_new_year, from_operator, pay, refunded
from tests.support.paper import on_paper


def test_the_meters_count(open_site):
    site, customer = from_new_year(open_site)
    estimated(customer, 2027)
    from_operator(site, "31.12.2027", 13600)
    billed(customer, date(2028, 12, 31), 17200)
    assert figures(customer) == [((10000, 13000), 3000), ((13000, 17200), 4200)]


def test_allocation(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    with on_paper(customer):
        site.go_to(date(2027, 1, 25))
    site.go_to(date(2027, 2, 16))
    assert open_claims(customer) == [
        ("Abschlag Januar 2027", 7500),
        ("Mahnkosten", 400),
        ("Abschlag Februar 2027", 7500),
    ]
    for euros, left in (("75", [400, 7500]), ("50", [400, 2500]), ("4", [2500]), ("25", [])):
        pay(customer, euros)
        assert [cents for _text, cents in open_claims(customer)] == left


def test_settlement(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    customer.again().page("/erstattung").submit("Speichern", iban=bank.PAYER)
    standing_order(customer, range(1, 12))
    bill = billed(customer, date(2027, 12, 31), 12200).statement
    assert ([line.cents for line in bill.lines], bill.gross, bill.paid_cents) == ([48268, 9600], 68863, 82500)
    assert (bill.outcome.credit, bill.outcome.set_off, bill.outcome.instalments[0][1]) == (13637, False, 5700)
    assert "Wir überweisen 136,37 € bis 15. Januar 2028" in site.mail("Stromrechnung").text
    assert open_claims(customer) == []
    site.go_to(date(2028, 1, 9))
    assert open_claims(customer) == [("Abschlag Januar 2028", 5700)]
    assert refunded(site) == ["136.37"]


def test_the_outbox(site):
    site.smtp.stop()
    site.visitor().get("/widerruf").submit("Widerruf bestätigen", name="A", contract="1", email="a@example.org")
    waits = []
    for _try in range(10):
        assert site.mails() == []
        (due_at,) = site.rows(select(Job.due_at).where(Job.kind == "mail"))
        waits.append((due_at - site.now) // timedelta(seconds=1))
        site.now = due_at
    assert waits == [5, 10, 20, 40, 80, 160, 320, 640, 900, 900]
    site.smtp.start()
    assert len(site.mails()) == len(site.mails()) == 1

"""A mandate for an account that is not the customer's."""

from datetime import date, timedelta

import pytest
from sqlmodel import select

from app.collection import runs
from app.contracts.queries import contract_by_id
from app.customers.parties import Party
from app.exchange import exports, views
from app.payments import holders, ledger
from app.payments.models import Instruction, Mandate, MandateRequest
from app.platform.errors import Refused
from app.platform.post import documents
from tests.support.ordering import EMAIL, IBAN, conclude, supplied

GERDA, HER_IBAN = "gerda@example.org", "DE02120300000000202051"
HERS = {
    "iban": HER_IBAN,
    "other_holder": True,
    "holder": "Gerda Müller",
    "holder_email": GERDA,
    "holder_street": "Am Hang",
    "holder_house_number": "2",
    "holder_postcode": "20095",
    "holder_city": "Hamburg",
}


def enter(page, **fields):
    return page.submit("Mandat erteilen", **fields)


def her_page(site):
    return site.visitor().get(site.mail("Dürfen wir", GERDA).link("/mandat/"))


def debit_run(site):
    """The file, which has gone to the bank; empty if nothing was due."""
    try:
        with site.portal.transaction() as ctx:
            run = runs.create(ctx, "debit")
            runs.mark_sent(ctx, run)
            return documents.content_of(ctx, documents.by_token(ctx, run.document_token)).decode()
    except Refused:
        return ""


def live(site):
    return [each.holder for each in site.rows(select(Mandate)) if each.ended_at is None]


def test_nothing_is_debited_until_the_holder_confirms_and_is_told(site):
    customer = supplied(site, paying=HERS | {"mandate_agreed": False})
    due, contract_id = customer.contract.next_instalment_date, customer.contract.id
    assert "buchen wir nichts ab" in site.mail("wartet", EMAIL).text
    assert not any("/mandat/" in mail.html or "Lastschrift von" in mail.text for mail in site.mails(EMAIL))
    site.go_to(date(2027, 1, 14))
    page = her_page(site)
    assert "innerhalb von acht Wochen" in page.text
    assert (live(site), debit_run(site)) == ([], "")
    with site.portal.reading() as ctx:
        payment = views.contract(ctx, contract_by_id(ctx, contract_id)).payment
    assert (payment.method, payment.iban, payment.waiting_mandate.holder) == ("transfer", None, "Gerda Müller")
    assert site.visitor().get(page.path[:-1] + "x").status == 404

    assert "Aktiv" in page.submit("Mandat erteilen").text
    assert "Kontoinhaber Gerda Müller Anschrift Am Hang 2, 20095 Hamburg" in site.mail("Ihr SEPA-Mandat", GERDA).pdf()
    notice = site.mail("Kommende Abbuchungen", GERDA)
    assert site.supplier.company.creditor_id in notice.text
    assert not any(private in notice.text for private in ("Lindenweg", "kWh"))
    site.go_to(max(due, date(2027, 1, 28)) - timedelta(days=3))
    assert HER_IBAN in debit_run(site)
    assert min(each.day for each in site.rows(select(Instruction))) >= date(2027, 1, 28)
    assert site.mail("Kommende Abbuchungen", GERDA) is notice

    # A claim that the customer has long known of waits for her own notice.
    with site.portal.transaction() as ctx:
        contract = contract_by_id(ctx, contract_id)
        ledger.book(ctx, contract, "fee", 4321, "Entgelt", due=ctx.today, announced_date=date(2027, 1, 1))
    assert debit_run(site) == ""
    site.go_to(site.today + timedelta(days=1))
    assert "43,21" in site.mail("Kommende Abbuchungen", GERDA).text
    assert debit_run(site) == ""
    assert not customer.again().page("/abschlag").submit("Abschlag", amount="123").errors
    site.go_to(site.today + timedelta(days=10))
    assert "123,00" in site.mail("Kommende Abbuchungen", GERDA).text
    assert "43.21" in debit_run(site)

    page = site.visitor().get(notice.link("/mandat/")).submit("Mandat widerrufen")
    assert "schon bei der Bank" in page.text
    assert live(site) == []
    assert "überweisen Sie" in site.mail("ist widerrufen", EMAIL).text
    assert "2051 Schon bei der Bank Diese Abbuchung trifft noch" in customer.again().page("/zahlung").text


def test_the_old_mandate_goes_on_while_a_request_is_declined_lapses_or_comes_on_paper(site):
    customer = conclude(site)
    page = enter(customer.page("/zahlung/mandat"), **HERS | {"holder_email": "Erika+oma@example.org"})
    assert "eigene Adresse des Kontoinhabers" in page.errors
    assert "buchen wir weiter von DE•• •••• 3000" in enter(page, holder_email=GERDA).text
    first = her_page(site)
    assert her_page(site).submit("Ablehnen").title == "Sie haben das Mandat abgelehnt"
    first.submit("Mandat erteilen")
    assert "abgelehnt" in site.mail("kam nicht zustande").text
    assert "keinen Link" in enter(customer.page("/zahlung/mandat"), **HERS).text
    assert len(site.mails(GERDA)) == 1

    enter(customer.page("/zahlung/mandat"), **HERS | {"holder_email": "g@example.org"})
    asked = site.today
    for days in (10, 11, 29):
        site.go_to(asked + timedelta(days=days))
    assert [mail.subject.startswith("Erinnerung") for mail in site.mails("g@example.org")] == [False, True]
    assert "gilt nicht mehr" in site.visitor().get(site.mails("g@example.org")[0].link("/mandat/")).title
    assert "nicht rechtzeitig" in site.mail("kam nicht zustande").text
    assert live(site) == ["Erika Müller"]

    sheet = site.mail("noch nicht bestätigt").pdf()
    assert all(part in sheet for part in (f"M-{customer.number}-4", "Gerda Müller", "Unterschrift des Kontoinhabers"))
    page = customer.office("/zahlung").submit("Unterschrift erfassen", signed="1.1.2030")
    assert "bis heute" in page.errors
    assert "Auf Papier bestätigt" in page.submit("Unterschrift erfassen", signed="20.12.2026").text
    assert live(site) == ["Gerda Müller"]
    assert "Kommende Abbuchungen" in customer.office().text
    with site.portal.reading() as ctx:
        assert "20.12.2026;Auf Papier bestätigt" in b"".join(exports.lines(ctx, "mandates", None)).decode()
    site.post_letters()
    site.go_to(site.today + timedelta(days=25))
    assert "<DtOfSgntr>2026-12-20<" in debit_run(site)


def test_no_side_door_leads_to_her_account(site):
    customer = supplied(site, paying=HERS)
    her_page(site).submit("Mandat erteilen")
    earlier = len(site.mails(GERDA))
    move = {"move_date": "31.3.27", "landlord": "Haus GmbH", "plan": "take_along", "start": "1.4.27"}
    home = {"street": "Neuer Weg", "house_number": "1", "postcode": "12345", "city": "Musterstadt"}
    page = customer.page("/umzug").submit("Umzug verbindlich melden", meter_number="4711", **move, **home)
    assert "ob wir weiter abbuchen" in page.errors
    url = page.submit("Umzug verbindlich melden", keep_mandate="yes").path + "/zahlung/mandat"
    assert len(site.rows(select(MandateRequest))) == 2

    own = {"mandate_agreed": True}
    tries = [(customer.visitor, url, own | {"account": f"M-{customer.number}-1"})]
    tries += [(customer.visitor, url, own | {"iban": HER_IBAN})]
    tries += [(site.staff(), url.replace("/konto", "/verwaltung"), HERS)]
    tries += [(customer.visitor, url, HERS)] * 2
    for visitor, path, fields in tries:
        assert "Gerda Müller muss noch zustimmen" in enter(visitor.get(path), **fields).text
    assert sum("Dürfen wir" in mail.subject for mail in site.mails(GERDA)[earlier:]) == 5

    assert not customer.visitor.get("/konto/daten/name").submit("peichern", first_name="Hilde").errors
    assert "Hilde Müller muss noch zustimmen" in enter(customer.visitor.get(url), iban=IBAN, **own).text
    assert live(site) == ["Gerda Müller"]


ERIKA = {"first_name": "Erika", "last_name": "Müller"}
COUPLE = Party(kind="couple", partner_first_name="Hans", partner_last_name="Roth", **ERIKA)
COMPANY = Party(kind="company", company="Backstube GmbH", **ERIKA)


@pytest.mark.parametrize(
    ("party", "own", "others"),
    [
        (Party(**ERIKA), ["Mueller, Erika", "Dr. Erika Müller"], ["Erik Müller", "Müller", "Erika Müller GmbH"]),
        (COUPLE, [COUPLE.name, "Erika Müller"], ["Hans Roth"]),
        (COMPANY, ["Backstube GmbH", "Erika Müller"], ["Backstube Holding GmbH"]),
    ],
)
def test_whose_name_is_the_customers(party, own, others):
    assert [name for name in own + others if holders.names(name, party)] == own

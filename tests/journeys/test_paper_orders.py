"""Orders that come on paper. Today is Friday, 18 December 2026."""

import re
from datetime import date

from lxml import etree
from sqlmodel import select

from app.contracts.models import Contract
from app.customers.models import Consent
from app.payments.models import Mandate
from tests.support import bank
from tests.support.changes import announce, inbox
from tests.support.ordering import EMAIL, IBAN, Ordered, conclude, usual_answers
from tests.support.paper import posted, printed

SCAN = {"files": ("Auftrag.png", b"\x89PNG a signed form")}


def form(site, **changes):
    usual = usual_answers(site)
    required = {kind: True for kind in usual["consents"] if kind != "electronic_bills"}
    own = {"first_name": "Otto", "last_name": "Weiß", "meter_number": "31140584", "method": "direct_debit"}
    days = {"signed": "10.12.26", "received": "14.12.26", "mandate_signed": "9.12.26"}
    return usual["choice"] | usual["occasion"] | usual["point"] | required | own | days | {"iban": IBAN} | changes


def typed_in(site, files=None, **changes):
    page = site.staff().get("/verwaltung/papierbestellung")
    return page.submit("Bestellung erfassen", files=files, **form(site, **changes))


def entered(site, page):
    assert not page.errors, page.errors
    return Ordered(site, None, "", page.path.rpartition("/")[2])


def days_of(customer):
    with customer.site.portal.reading() as ctx:
        agreement = ctx.db.get(Contract, customer.contract.id).agreements[0]
        return agreement.concluded_date, agreement.withdraw_until, agreement.start_date


def test_from_the_form_to_the_bank_file(open_site):
    site = open_site("bad-lauterberg")
    wrong = typed_in(site, SCAN, kwh="viel", iban="DE00", received="9.12.26", mandate_signed="", electronic_bills=True)
    for label in ("Jahresverbrauch", "IBAN", "vor der Unterschrift", "Mandat unterschrieben", "fehlt die E-Mail"):
        assert label in wrong.errors
    assert (wrong.value("last_name"), wrong.value("iban")) == ("Weiß", "DE00")
    assert "Schon hochgeladen: Auftrag.png" in wrong.text

    mended = form(site, electronic_bills=False, wish_date="15.12.26")
    _method, url, data = wrong.filled("Bestellung erfassen", **mended)
    page, again = wrong.visitor.post(url, data), wrong.visitor.post(url, data)
    customer = entered(site, page)
    assert again.path == page.path
    assert page.click("Auftrag.png").response.content == SCAN["files"][1]
    assert customer.number in typed_in(site, last_name="Weiss").errors
    assert len(site.rows(select(Contract))) == 1

    assert not page.click("Bestellung annehmen").submit("Bestellung annehmen").errors
    # The confirmation takes four working days, and the start allows for its being posted on Monday.
    assert days_of(customer) == (date(2026, 12, 18), date(2027, 1, 6), date(2027, 1, 12))
    letters = printed(site)
    assert "Ihre Bestellung vom 10. Dezember 2026 ist am 14. Dezember 2026 bei uns eingegangen" in letters
    assert "bis 6. Januar 2027 widerrufen" in letters
    assert not site.mails()

    site.go_to(date(2026, 12, 21))
    assert "hinter die Widerrufsfrist" not in inbox(site)
    site.go_to(date(2026, 12, 22))
    posted(site, date(2026, 12, 22))
    assert days_of(customer)[1] == date(2027, 1, 12)
    assert "hinter die Widerrufsfrist" in inbox(site)
    assert "frühestens am 13. Januar" in customer.office("/lieferbeginn").submit("Speichern", start="12.1.27").errors

    site.go_to(date(2027, 1, 12))
    file = bank.create_run(site).click("Datei herunterladen").response.content
    assert etree.fromstring(file).findtext(".//{*}DtOfSgntr") == "2026-12-09"


def test_silence_counts_from_the_receipt(open_site):
    site = open_site("karlstein")
    waiting = entered(site, typed_in(site))
    forgotten = entered(site, typed_in(site, signed="27.11.26", received="1.12.26", meter_number="4711"))
    assert days_of(waiting)[0] is None
    # Concluded before it was typed in, but the customer is instructed only now. 6 January is a holiday in Bavaria.
    assert days_of(forgotten)[:2] == (date(2026, 12, 15), date(2027, 1, 7))
    site.go_to(date(2026, 12, 29))
    assert days_of(waiting)[0] == date(2026, 12, 28)


def test_whose_account_it_is_and_what_was_ticked(site):
    erika = conclude(site, consents={"advertising_email": True})
    erika.visitor.get("/konto/daten").click("Einwilligungen").submit("Speichern", advertising_email=False)
    assert "gehört zum Konto von Erika Müller" in typed_in(site, email=EMAIL).errors
    assert "gehört zu Erika Müller" in typed_in(site, customer=erika.number).errors
    assert "kennen wir nicht" in typed_in(site, customer="999").errors

    own = {"first_name": "Erika", "last_name": "Müller", "customer": erika.number, "advertising_email": True}
    second = entered(site, typed_in(site, email="fremd@example.org", early_start=True, wish_date="28.12.26", **own))
    assert (second.contract.customer_id, second.contract.customer.email) == (erika.contract.customer_id, EMAIL)
    assert days_of(second) == (date(2026, 12, 14), date(2027, 1, 4), date(2026, 12, 28))
    assert site.mail(f"Vertragsbestätigung {second.number}", EMAIL)
    assert not site.mails("fremd@example.org")
    # She revoked the consent to advertising after she had signed.
    from_paper = site.rows(select(Consent.kind).where(Consent.paper_date == date(2026, 12, 10)))
    assert "early_start" in from_paper
    assert "advertising_email" not in from_paper
    assert "auf Papier unterschrieben am 10.12.2026" in erika.visitor.get("/konto/daten/einwilligungen").text

    home = {"holder_street": "Am Hang", "holder_house_number": "1", "holder_postcode": "10115", "holder_city": "Berlin"}
    new_building = {"reason": "new_building", "wish_date": "1.3.27", "meter_number": "", "email": "otto@example.org"}
    otto = entered(site, typed_in(site, other_holder=True, holder="Anna Weiß", **home, **new_building))
    assert otto.number in typed_in(site, **new_building).errors
    mandate = site.rows(select(Mandate).where(Mandate.contract_id == otto.contract.id))[0]
    assert (mandate.holder, mandate.is_anothers, mandate.signed_date) == ("Anna Weiß", True, date(2026, 12, 9))
    assert otto.contract.customer.email is None
    assert not site.mails("otto@example.org")
    assert re.search(r"(\w{4}-){3}\w{4}", printed(site)), "the code that opens the account"

    unsigned = typed_in(site, other_holder=True, holder="Anna Weiß", mandate_signed="", house_number="14", **home)
    assert "fehlt noch die Unterschrift des Kontoinhabers" in unsigned.text


def test_a_rise_binds_only_who_signed_for_it_or_is_told_in_time(open_site):
    site = open_site("bad-lauterberg")
    announce(site, day="1.3.27", rates1_ct_per_kwh="23,94")

    def rise_applies(customer):
        with site.portal.reading() as ctx:
            terms = ctx.db.get(Contract, customer.contract.id).agreements[0].terms
            return terms.tariff.prices[-1].valid_from == date(2027, 3, 1)

    before = entered(site, typed_in(site))
    assert not rise_applies(before)
    site.go_to(date(2026, 12, 22))
    assert rise_applies(before)
    assert any("ändern sich zum 1. März 2027" in subject for subject in site.post_letters())

    site.go_to(date(2027, 2, 22))
    after = {"signed": "15.2.27", "received": "17.2.27"}
    asked = typed_in(site, meter_number="4711", **after)
    assert "Ab 1. März 2027 gelten höhere Preise" in asked.errors
    old_form = entered(site, asked.submit("Bestellung erfassen", new_prices="no"))
    new_form = entered(site, typed_in(site, meter_number="4712", **after).submit("erfassen", new_prices="yes"))
    site.go_to(date(2027, 2, 23))
    assert (rise_applies(old_form), rise_applies(new_form)) == (False, True)


def test_a_withdrawal_may_have_come_before_the_order_was_typed_in(site):
    page = typed_in(site)
    customer, letter = entered(site, page), page.click("Widerruf erfassen")
    assert "erst seit dem 10. Dezember" in letter.submit("Erfassen", declared="withdrawal", received="9.12.26").errors
    assert not letter.submit("Erfassen", declared="withdrawal", sent="11.12.26", received="15.12.26").errors
    assert (customer.contract.state, customer.contract.refund_due_date) == ("withdrawn", date(2026, 12, 29))
    site.go_to(date(2026, 12, 19))

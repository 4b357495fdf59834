"""A letter counts only once it is posted."""

from datetime import date
from pathlib import Path
from runpy import run_path

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import MetaData
from sqlmodel import delete, select

from app.collection.models import Dunning
from app.contracts.queries import contract_by_number
from app.customers.queries import customer_by_email
from app.leaving.ending import end_on
from app.metering.models import ReadingRequest
from app.payments.models import Entry
from app.platform.models import PeriodStart
from app.service import identity
from tests.journeys.test_arrears import behind, step
from tests.support import bank
from tests.support.lives import BY_TRANSFER, billed, from_new_year
from tests.support.ordering import supplied
from tests.support.paper import came_back, moved_in, posted, printed


def inbox(site):
    return site.staff().get("/verwaltung").text


def held_as_after_an_upgrade(site):
    """Swap the held periods for those that the migration finds in the waiting letters. Returns their kinds."""
    migration = run_path(str(next(Path("migrations/versions").glob("*_run_periods_from_posted_letters.py"))))
    held = select(PeriodStart.kind, PeriodStart.subject_id, PeriodStart.job_id).filter_by(sent_date=None)
    before = set(site.rows(held))
    with site.portal.engine.begin() as db, Operations.context(MigrationContext.configure(db)):
        db.execute(delete(PeriodStart).filter_by(sent_date=None))
        tables = MetaData()
        tables.reflect(db)
        migration["_hold_waiting_letters"](tables.tables)
    assert set(site.rows(held)) == before
    return {kind for kind, _subject, _job in before}


def test_nobody_is_cut_off_on_letters_that_were_not_posted(site):
    customer = behind(site)
    step(customer, "Sperre androhen")
    site.go_to(date(2027, 4, 12))
    assert "„Androhung der Stromsperre“ ist versandt" in step(customer, "Sperre ankündigen").errors
    assert "Androhung zugegangen" not in customer.office("/mahnstand").text
    threat = printed(site)
    assert "frühestens am 15. Mai 2027" in threat and "240,00 € im Rückstand" in threat
    assert "„Androhung der Stromsperre“ ist versandt" in step(customer, "Sperre ankündigen").errors

    site.go_to(date(2027, 4, 21))
    for wrong in (date(2027, 4, 11), date(2027, 4, 22)):
        assert "vom Druck am 12. April 2027 bis heute" in posted(site, wrong).errors
    posted(site, date(2027, 4, 19))
    assert "Androhung zugegangen 23. April 2027" in customer.office("/mahnstand").text
    assert not step(customer, "Sperre ankündigen").errors

    site.go_to(date(2027, 6, 1))
    assert "„Ankündigung der Stromsperre“ ist versandt" in step(customer, "Sperre beauftragen").errors
    assert "ab dem 17. Juni 2027" in printed(site)
    posted(site, site.today)
    site.go_to(date(2027, 6, 17))
    assert not step(customer, "Sperre beauftragen").errors
    came_back(site, "Ankündigung")
    assert "Sperre beim Netzbetreiber beauftragen" not in inbox(site)


def test_a_move_ins_periods_wait_for_its_letters_and_stop_when_one_comes_back(site):
    customer = moved_in(site)
    site.go_to(date(2026, 12, 19))
    assert held_as_after_an_upgrade(site) == {"instalments", "withdrawal", "reading_request"}
    site.go_to(date(2027, 3, 1))
    assert not site.rows(select(Entry)) and not site.rows(select(Dunning))
    assert site.rows(select(ReadingRequest.state)) == ["open"]
    assert "Widerruf möglich bis 19. März 2027" in customer.office().text
    letters = printed(site)
    for news in ("bis 19. März 2027 widerrufen", "frühestens am 15. April 2027 fällig", "ihn bis 12. März 2027"):
        assert news in letters
    posted(site, site.today)

    site.go_to(date(2027, 4, 16))
    came_back(site, "Vertragsbestätigung")
    site.go_to(date(2027, 5, 3))
    assert not site.rows(select(Dunning)), "the instalment of April rests on the letter that came back"
    again = site.staff().get("/verwaltung").click("Brief kam zurück")
    assert "hängt eine Frist" in again.submit("Ohne neuen Versand ablegen").errors
    assert "2 bis 6 Zeilen" in again.submit("Neu senden", address="Otto Weiß").errors
    again.submit("Neu senden", address="Otto Weiß\nAm Hang 2\n37431 Bad Lauterberg")
    letter = printed(site)
    assert "Am Hang 2" in letter and "„Abschlag April 2027“ ist erst am 22. Mai 2027 fällig" in letter


def test_a_reminder_on_paper_has_its_fee_unless_it_is_never_posted(open_site):
    site = open_site("bad-lauterberg")
    customer = supplied(site, paying=BY_TRANSFER)
    site.mails()
    with site.portal.transaction() as ctx:
        identity.hand_over(ctx, customer_by_email(ctx, customer.email), None)
    site.go_to(date(2027, 5, 31))
    assert held_as_after_an_upgrade(site) == {"reminder", "demand"}
    assert "„Mahnung“ ist versandt" in step(customer, "Sperre androhen", disconnection="1", reconnection="1").errors
    site.go_to(date(2027, 6, 7))
    reminder = printed(site)
    assert "bis 21. Juni 2027" in reminder and "Mahnkosten 4,00 €" in reminder
    form = site.staff().get("/verwaltung").click("Gedruckte Briefe zur Post geben")
    form.submit("Stapel verwerfen")
    customer.pay_what_is_due()
    site.go_to(date(2027, 6, 8))
    assert "Es warten keine Briefe" in site.staff().get("/verwaltung/briefe").text
    assert "Storno: Mahnkosten" in site.rows(select(Entry.text)) and "Briefe drucken" not in inbox(site)


def test_a_bill_on_paper_is_debited_two_weeks_after_it_arrives(open_site):
    site, customer = from_new_year(open_site, consents={"electronic_bills": False})
    bill = billed(customer, date(2027, 12, 31), 13000)
    assert "demand" in held_as_after_an_upgrade(site)
    site.go_to(date(2028, 2, 1))
    assert "Rechnung" not in "".join(debit.text for debit in bank.collect(site))
    letter = printed(site)
    assert f"{bill.number}“ ist erst am 19. Februar 2028 fällig" in letter and "Begleitschreiben" in letter
    posted(site, site.today)
    site.go_to(date(2028, 2, 14))
    assert [debit.day for debit in bank.collect(site) if bill.number in debit.text] == [date(2028, 2, 21)]


def test_the_suppliers_notice_and_a_visit_need_their_letters(site):
    customer = moved_in(site)
    site.post_letters()
    customer.office("/besuch").submit(
        "Ankündigung senden", purpose="Ablesung", first="4.1.27", second="5.1.27", hours="9–12"
    )
    form = customer.office("/kuendigung")
    form.submit("Kündigung senden", reason="Unzumutbar", no_duty=True)
    again = customer.office("/kuendigung").submit("Kündigung senden", reason="Unzumutbar", no_duty=True)
    assert "„Kündigung“ ist noch nicht versandt" in again.errors

    site.go_to(date(2027, 1, 11))
    assert customer.contract.end_date is None and "Besuch absagen und neu ankündigen" in inbox(site)
    letters = printed(site)
    assert "endet am 29. Januar 2027" in letters and "Wir kommen am" not in letters
    posted(site, site.today)
    assert customer.contract.end_date == date(2027, 1, 29) and "abmelden" in inbox(site)
    came_back(site, "endet am")
    assert customer.contract.end_date is None and "abmelden" not in inbox(site)


def test_the_suppliers_notice_is_not_printed_after_an_earlier_end_of_that_day(site):
    customer = moved_in(site)
    site.post_letters()
    customer.office("/kuendigung").submit("Kündigung senden", reason="Unzumutbar", no_duty=True)
    with site.portal.transaction() as ctx:
        end_on(ctx, contract_by_number(ctx, customer.number), site.today, ground="agreed")
    assert "Unzumutbar" not in printed(site)


def test_a_period_moves_to_the_letter_that_replaces_its_mail(site):
    customer = supplied(site)
    site.mails()
    site.smtp.answers["RCPT"] = "550 5.1.1 no such user"
    customer.office("/sonderfaelle").submit("Sicherheit verlangen", deposit_reason="Oft zu spät")
    demand = select(PeriodStart.sent_date).where(PeriodStart.kind == "demand")
    assert site.rows(demand) == [site.today]
    site.mails()
    assert site.rows(demand) == [None]
    site.go_to(date(2027, 2, 1))
    assert "bis 19. Februar 2027" in printed(site)


def test_a_letter_goes_to_the_address_that_holds_when_it_is_printed(site):
    customer = moved_in(site)
    elsewhere = {"other": True, "house_number": "2", "postcode": "20095", "city": "Hamburg"}
    assert not customer.office("/rechnungsanschrift").submit("Speichern", street="Am Hang", **elsewhere).errors
    assert "Am Hang 2" in printed(site)
    customer.office("/rechnungsanschrift").submit("Speichern", street="Deichweg", **elsewhere)
    form = site.staff().get("/verwaltung").click("Gedruckte Briefe zur Post geben")
    assert "Otto Weiß" in form.text and "Die Anschrift hat sich geändert" in form.text
    posted(site, site.today)
    assert "Deichweg 2" in came_back(site, "Vertragsbestätigung").value("address")


def test_a_letter_that_has_lost_its_grounds_is_not_printed_that_day_nor_again(site):
    customer = behind(site)
    step(customer, "Sperre androhen")
    customer.office("/buchen").submit("Zahlung buchen", amount="10")
    assert "haben sich erledigt" in site.staff().get("/verwaltung/briefe").submit("Stapel erstellen").text

    site.go_to(date(2027, 4, 1))
    assert not step(customer, "Sperre androhen").errors
    assert "Androhung" in printed(site)
    customer.pay_what_is_due()
    site.go_to(date(2027, 4, 2))
    form = site.staff().get("/verwaltung").click("Gedruckte Briefe zur Post geben")
    shown = form.text
    assert "Es warten keine Briefe" in form.submit("Stapel verwerfen").text
    assert "Hat sich erledigt" in shown and "gelten für den Versand am 1. April 2027" in shown

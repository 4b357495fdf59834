"""Two requests at once on each step that moves money or changes a contract.

The first to finish waits with its commit until the other has read and is stuck or done. The control takes the locks
away and shows that the same two requests then do the step twice, or are stopped only by a unique index.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from itertools import count

import pytest
from sqlalchemy import event, literal, text
from sqlmodel import Session, select

from app import daily
from app.payments.models import Entry
from app.platform import tasks
from app.platform.context import NOBODY
from app.platform.models import AuditEntry
from tests.support import bank
from tests.support.ordering import conclude, fill_in, order, supplied

BY_TRANSFER = {"paying": {"method": "transfer"}}


def pressing(page, button, **fields):
    """Each call has a form of its own, as two people or two tabs would."""
    files = fields.pop("files", None)

    def prepare():
        _method, url, data = page.visitor.get(str(page.response.url)).filled(button, **fields)
        return lambda: page.visitor.http.post(url, data=data, files=files, follow_redirects=False).status_code < 500

    return prepare


def daily_step(site, name):
    return lambda: lambda: not (daily.STEPS | daily.OWN_BILLING)[name](site.portal).failed


def audited(action):
    return select(AuditEntry.id).where(AuditEntry.action == action)


def booked(kind):
    return select(Entry.id).where(Entry.kind == kind)


def ordering_twice(site):
    _method, url, data = (page := fill_in(site, site.visitor())).filled("zahlungspflichtig bestellen")
    return lambda: lambda: page.visitor.http.post(url, data=data, follow_redirects=False).status_code < 500, audited(
        "order.placed"
    )


def accepting_an_order(site):
    page = order(site, choice={"tariff": "tag-nacht"}).office().click("Bestellung annehmen")
    return pressing(page, "Bestellung annehmen"), audited("order.accepted")


def withdrawing(site):
    page = conclude(site).visitor.get("/widerruf")
    return pressing(page, "Widerruf bestätigen"), audited("contract.withdrawn")


def cancelling(site):
    return pressing(conclude(site).visitor.get("/kuendigen"), "jetzt kündigen"), audited("contract.ended")


def changing_tariff(site):
    page = supplied(site).page("/tarifwechsel").click("Tarif wählen")
    return pressing(page, "zahlungspflichtig bestellen"), audited("order.placed")


def revoking_a_mandate(site):
    return pressing(conclude(site).page("/zahlung/widerrufen"), "Mandat widerrufen"), audited("mandate.revoked")


def sending_a_reading(site):
    page = conclude(site).page("/zaehlerstand")
    return pressing(page, "Zählerstand senden", reading_total="100"), audited("reading.received")


def booking_an_instalment(site):
    conclude(site)
    site.wait(days=25)
    return daily_step(site, "instalments booked"), booked("instalment")


def with_a_bill_due(site):
    customer = supplied(site, choice={"tariff": "grundversorgung"})
    customer.office("/erklaerung").submit("Erfassen")
    customer.read(customer.contract.end_date, 500)
    site.wait(days=1)
    return customer


def issuing_a_bill(site):
    with_a_bill_due(site)
    return daily_step(site, "bills issued"), audited("bill.issued")


def correcting_a_bill(site):
    customer = with_a_bill_due(site)
    site.go_to(site.today)
    page = customer.office(f"/rechnungen/{customer.bills[0].number}/berichtigen")
    return pressing(page, "Stornieren und neu", reason="Falsch"), audited("bill.reversed")


def reversing_a_payment(site):
    customer = conclude(site)
    customer.office("/buchen").submit("Zahlung buchen", amount="10")
    return pressing(customer.office("/buchen"), "Stornieren"), booked("reversal")


def creating_a_debit_run(site):
    conclude(site)
    site.go_to(date(2027, 1, 11))
    return pressing(site.staff().get("/verwaltung/zahllaeufe"), "Lastschriftdatei"), audited("debit_run.created")


def creating_a_refund_run(site):
    customer = conclude(site)
    customer.office("/buchen").submit("Zahlung buchen", amount="10")
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal")
    return pressing(site.staff().get("/verwaltung/zahllaeufe"), "Erstattungsdatei"), booked("refund")


def importing_a_statement(site):
    content = bank.camt(site.supplier.company.iban, [bank.Line("10.00", site.today, conclude(site).number)])
    return pressing(site.staff().get("/verwaltung/bank"), "Einlesen", files={"file": ("a", content)}), booked("payment")


def assigning_a_payment(site):
    number = conclude(site).number
    bank.upload(site, bank.Line("10.00", site.today))
    page = site.staff().get("/verwaltung").click("Zahlung zuordnen")
    return pressing(page, "Auf dieses Konto buchen", number=number), booked("payment")


def two_clerks_ticking_off_a_task(site):
    with site.portal.transaction() as ctx:
        tasks.add_chore(ctx, NOBODY, "Beim Netzbetreiber anrufen", due=ctx.today)
    pages = [site.staff(role).get("/verwaltung").click("Beim Netzbetreiber anrufen") for role in ("admin", "clerk")]
    return lambda: pressing(pages.pop(), "Als erledigt abhaken")(), audited("chore.done")


def reminding(site):
    conclude(site, **BY_TRANSFER)
    site.go_to(date(2027, 1, 11))
    site.wait(days=30)
    return daily_step(site, "arrears followed up"), audited("arrears.reminded")


def in_arrears(site):
    customer = conclude(site, **BY_TRANSFER)
    site.go_to(date(2027, 3, 1))
    return customer.again()


def threatening(site):
    return pressing(in_arrears(site).office("/mahnstand"), "Sperre androhen"), audited("arrears.threaten")


def accepting_a_plan(site):
    page = in_arrears(site).page("/zahlungshilfe").submit("Angebot anfordern")
    return pressing(page, "Raten verbindlich"), audited("plan.accepted")


def demanding_a_deposit(site):
    page = conclude(site).office("/sonderfaelle")
    return pressing(page, "Sicherheit verlangen", deposit_reason="Grund"), booked("deposit")


STEPS = [
    ordering_twice, accepting_an_order, withdrawing, cancelling, changing_tariff, revoking_a_mandate, sending_a_reading,
    booking_an_instalment, issuing_a_bill, correcting_a_bill, reversing_a_payment, creating_a_debit_run,
    creating_a_refund_run, importing_a_statement, assigning_a_payment, reminding, threatening, accepting_a_plan,
    demanding_a_deposit, two_clerks_ticking_off_a_task,
]  # fmt: skip


@contextmanager
def first_commit_held(engine):
    arrivals, rival_is_done = count(), threading.Event()

    def rival_is_stuck():
        if engine.dialect.name == "sqlite":
            return not rival_is_done.wait(0.1)
        with engine.connect() as connection:
            return connection.scalar(text("SELECT count(*) FROM pg_locks WHERE NOT granted"))

    def hold(session):
        session.flush()
        if next(arrivals) == 0:
            while not (rival_is_stuck() or rival_is_done.wait(0.01)):
                pass

    event.listen(Session, "before_commit", hold)
    try:
        yield rival_is_done
    finally:
        event.remove(Session, "before_commit", hold)


def race(site, step):
    """How often the step was done, and whether both requests got a proper answer."""
    prepare, effect = step(site)
    rivals, before = [prepare(), prepare()], len(site.rows(effect))
    with first_commit_held(site.portal.engine) as one_is_done, ThreadPoolExecutor() as threads:
        futures = [threads.submit(rival) for rival in rivals]
        for future in futures:
            future.add_done_callback(lambda _future: one_is_done.set())
        answered = all(future.result() for future in futures)
    return len(site.rows(effect)) - before, answered


@pytest.mark.parametrize("step", STEPS)
def test_it_happens_once(site, step):
    assert race(site, step) == (1, True)


@pytest.mark.parametrize("databases", ["postgresql"], indirect=True)
@pytest.mark.parametrize("step", STEPS)
def test_the_control_without_locks_shows_the_race(site, step, monkeypatch):
    numbers, site.audited = count(1000), False
    monkeypatch.setattr("app.platform.storage.database.writes_alone", lambda db: True)
    monkeypatch.setattr("app.web.kit.dispatch.lost_a_race", lambda error: False)
    monkeypatch.setattr("app.web.kit.dispatch._once", lambda visit, handle: handle())
    monkeypatch.setattr(
        "app.platform.counters._advance", lambda db, name, by: db.connection().execute(select(literal(next(numbers))))
    )
    monkeypatch.setattr("app.ordering.drafts.take", lambda ctx, draft: True)
    monkeypatch.setattr("app.platform.limits.Limit.allows", lambda *_arguments: True)
    assert race(site, step) in ((2, True), (1, False))

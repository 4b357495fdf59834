"""What grows with the town happens outside SQLite's write lock, or in short steps."""

import threading
from datetime import date, timedelta

from sqlalchemy import event
from sqlalchemy.orm import Session
from sqlmodel import select, update

from app.billing import price_changes
from app.billing.changes import announcing
from app.billing.circumstances import Circumstances
from app.contracts.models import Contract
from app.customers.models import Customer
from app.metering import reading_requests
from app.metering.history import history_of
from app.platform import outbox
from app.platform.models import Document, Job, PrintBatch
from app.platform.post import messages
from app.platform.post.recipients import Recipient
from app.platform.rendering import preloading, templates
from app.rules.periods import Period
from app.rules.sheets import sheet_on
from app.web.office import prices
from app.worker import Worker
from tests.bench.town import table
from tests.support import smart
from tests.support.changes import announce
from tests.support.files import take_over
from tests.support.ordering import supplied


def test_a_change_of_basic_supply_is_previewed_without_the_lock_and_levelled_in_steps(site, monkeypatch):
    take_over(site, "".join(table(3, site.today, "grundversorgung")))
    monkeypatch.setattr(announcing, "LEVELLED_AT_ONCE", 1)
    wrote, preview = [], prices.preview
    monkeypatch.setattr(prices, "preview", lambda ctx, *more: wrote.append(ctx.writes) or preview(ctx, *more))

    def levelled():
        with site.portal.reading() as ctx:
            terms = (each.terms_on(date(2027, 6, 1)) for each in ctx.db.exec(select(Contract).order_by(Contract.id)))
            return [each.tariff.prices_from(date(2027, 6, 1))[0].rates[0].ct_per_kwh == 50 for each in terms]

    notice = {"published": f"{site.today:%d.%m.%Y}", "published_in": "Amtsblatt"}
    assert not announce(site, "grundversorgung", day="1.6.27", rates0_ct_per_kwh="50", **notice).errors
    assert (wrote, levelled()) == ([False], [True, False, False])
    with site.portal.transaction() as ctx:
        price_changes.tell(ctx, 3)
    assert levelled() == [True, False, True]
    site.go_to(site.today)
    assert levelled() == [True] * 3


def test_letters_that_waited_are_worded_anew_one_to_a_transaction(site):
    take_over(site, "".join(table(3, site.today)))
    with site.portal.transaction() as ctx:
        ctx.db.exec(update(Customer).values(email=None))
        days = {"target": ctx.today, "earliest": ctx.today, "due": ctx.today + timedelta(days=20)}
        for contract in ctx.db.exec(select(Contract)).all():
            reading_requests.ask(ctx, contract, "billing", **days)
    site.wait(days=10)
    page, counts = site.staff().get("/verwaltung/briefe"), [len(site.rows(select(Document)))]

    def count(db):
        counts.append(len(db.scalars(select(Document.id)).all()))

    event.listen(Session, "before_commit", count)
    try:
        page.submit("Stapel erstellen")
    finally:
        event.remove(Session, "before_commit", count)
    assert sorted({each - counts[0] for each in counts}) == [0, 1, 2, 3]
    assert site.rows(select(PrintBatch))[0].envelopes == [[counts[0] + each] for each in (1, 2, 3)]


def test_a_sign_in_code_leaves_while_a_mailing_is_stuck(site):
    stuck, code_left = threading.Event(), threading.Event()

    def transport(_settings, message):
        if message["To"] == "town@example.org":
            stuck.set()
            code_left.wait(120)
        else:
            code_left.set()

    def queue(address, priority):
        with site.portal.transaction() as ctx:
            messages.send(ctx, Recipient(address), "mail_trial", priority=priority)

    queue("town@example.org", outbox.BULK)
    with Worker(site.portal, transport).running():
        assert stuck.wait(60)
        queue("code@example.org", outbox.URGENT)
        assert code_left.wait(60)
    assert site.rows(select(Job.state)) == ["done", "done"]


def test_a_day_that_another_contract_claims_too_is_priced_by_neither_way(site):
    days = Period(date(2026, 12, 1), date(2026, 12, 2))
    own_id = smart.taken_over(site, days.first).contract.id
    smart.send(site, days.first, days.last)
    take_over(site, "".join(table(1, site.today)))

    def metered():
        with site.portal.reading() as ctx:
            contract = ctx.db.get(Contract, own_id)
            sheet = sheet_on(contract.terms_on(days.first).tariff.sheets, days.first)
            return Circumstances(ctx, history_of(ctx, contract)).metered(sheet, days)

    assert metered().wh > 0
    with site.portal.transaction() as ctx:
        rival = {"market_location_id": smart.LOCATION, "supply_from": days.last}
        ctx.db.exec(update(Contract).where(Contract.id != own_id).values(rival))
    assert metered() is None


def test_each_mail_is_noted_as_sent_before_the_next_leaves(site):
    with site.portal.transaction() as ctx:
        for number in range(4):
            messages.send(ctx, Recipient(f"k{number}@example.org"), "mail_trial")
    seen = []

    def send(_portal, job):
        seen.append((job.id, site.rows(select(Job.state)).count("done")))
        if job.id == 2:
            raise ConnectionError

    outbox.drain(site.portal, {"mail": send})
    assert seen == [(1, 0), (2, 1), (3, 1), (4, 2)]
    jobs = site.rows(select(Job).order_by(Job.id))
    assert [(each.state, each.attempts) for each in jobs] == [("done", 1), ("waiting", 1), ("done", 1), ("done", 1)]


def test_no_template_is_compiled_while_a_reading_or_a_bill_holds_the_lock(site, monkeypatch):
    customer = supplied(site)
    monkeypatch.setattr(templates.environment, "cache", {})
    preloading.preload.__wrapped__()
    loaded = {name for _loader, name in templates.environment.cache}
    customer.read(customer.contract.period_end, 3000)
    site.go_to(site.today + timedelta(days=1))
    assert len(customer.bills) == 1
    later = {name for _loader, name in templates.environment.cache} - loaded
    assert later and all(name.startswith(("account/", "public/")) for name in later), later

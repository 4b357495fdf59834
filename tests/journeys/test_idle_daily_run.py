"""What the daily run costs when nothing is due, and what it clears away when the time has come."""

from datetime import date, timedelta

from sqlmodel import select

from app import daily
from app.billing.instalments import BOOK_AHEAD
from app.contracts.models import Contract
from app.customers import consents
from app.customers.models import Consent, Customer
from app.metering import photos
from app.platform.models import Document
from tests.bench.town import table
from tests.support.files import take_over
from tests.support.ordering import conclude
from tests.support.statements import watching


def idle_run(site):
    site.go_to(site.today)
    with watching(site.portal) as used:
        outcomes = daily.run(site.portal)
    assert not any(each.done or each.failed for each in outcomes.values()), outcomes
    return used


def test_an_idle_run_asks_no_more_of_a_larger_town_and_writes_only_its_own_record(site):
    header, *rows = table(20, site.today)
    take_over(site, "".join([header, *rows[:2]]))
    site.go_to(max(site.today, site.rows(select(Contract.next_instalment_date))[0] - BOOK_AHEAD))
    few = idle_run(site)
    take_over(site, "".join([header, *rows[2:]]))
    assert idle_run(site) == few
    assert len(site.rows(select(Contract.id).where(Contract.balance_cents > 0))) == 20
    assert few.commits == 3, "the billing run's beginning and end, and the audit's result"


def test_a_photo_without_a_reading_and_a_consent_without_a_contract_go_when_their_time_is_up(open_site):
    site = open_site("hammelburg")
    customer = conclude(site)
    with site.portal.transaction() as ctx:
        contract = ctx.db.get(Contract, customer.contract.id)
        photos.keep(ctx, contract, b"photo", media_type="image/jpeg", suffix="jpg", client="phone")
        consents.set_advertising(ctx, ctx.db.get(Customer, contract.customer_id), {"advertising_email"})
    customer.visitor.get("/widerruf").submit("Widerruf bestätigen")

    def done(step, *days):
        return [site.go_to(day)[step].done for day in days]

    today = site.today
    assert done("unclaimed photos erased", today + timedelta(1), today + timedelta(3)) == [0, 1]
    assert not site.rows(select(Document.id).where(Document.title == "Zählerfoto"))
    assert done("advertising consents run out", date(2027, 12, 18), date(2027, 12, 19), date(2027, 12, 20)) == [0, 1, 0]
    assert done("old consents erased", date(2032, 12, 31), date(2033, 1, 1)) == [0, 2]
    assert not site.rows(select(Consent.id).where(Consent.kind == "advertising_email"))

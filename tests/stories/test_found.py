"""Worked cases of what the random lives have found."""

from datetime import date, timedelta

import pytest
from sqlmodel import select

from app.billing import instalments, issuing
from app.billing.models import InstalmentPlan
from app.billing.queries import standing_bills
from app.collection import corrections, refunds, runs
from app.collection.models import BankLine
from app.contracts.queries import locked_contract
from app.contracts.terms import PriceChange
from app.leaving.ending import end_on
from app.metering import counting
from app.payments.models import Entry
from app.rules.curve import Curve, Point
from tests.stories import checks, clerk, days, people
from tests.stories.rules import contracts, letters, metering, putting_right
from tests.stories.world import World

DAY = timedelta(days=1)


@pytest.fixture
def begin(sqlite):
    """Supplied from 1 January 2027, when the meter shows 10,000. It turns 10 kWh a day, and nobody reads it."""
    with sqlite.borrowed() as engine:

        def start(*, cycle="yearly", pays="never", start_reading=True):
            world = World(engine, sqlite.folder, "musterstadt", date(2026, 12, 14))
            place = people.new_place(world, 1, 3650, (10000, 5, True), date(2026, 12, 31))
            people.order(
                world, place, "grundversorgung", cycle=cycle, early=True, pays=pays, reads=False, wish=date(2027, 1, 1)
            )
            until(world, date(2027, 1, 1))
            if start_reading:
                people.operator_reports(world, place, date(2026, 12, 31))
            return world, world.tenants[0]

        yield start


def until(world, day):
    days.pass_days(world, (day - world.today).days, "fully")


def end(world, tenant, day):
    with world.acting_on(tenant) as (ctx, contract):
        end_on(ctx, contract, day, ground="agreed")


def figures(world, tenant):
    with world.looking_at(tenant) as (ctx, contract):
        meters = [each for bill in reversed(standing_bills(ctx, contract)) for each in bill.statement.meters]
    return [(each.start and each.start[0], each.end and each.end[0]) for each in meters]


def test_the_operators_value_counts_although_the_customer_sent_the_same_too_late(begin):
    world, tenant = begin()
    end(world, tenant, date(2027, 1, 31))
    until(world, date(2027, 3, 31))
    people.read(world, tenant, date(2027, 1, 31))
    people.operator_reports(world, tenant.place, date(2027, 1, 31))
    clerk.work(world)
    assert figures(world, tenant) == [(10000, 10310)]


def test_a_final_bill_without_figures_is_corrected_once_there_are_some(begin):
    world, tenant = begin(start_reading=False)
    end(world, tenant, date(2027, 1, 31))
    until(world, date(2027, 3, 31))
    assert figures(world, tenant) == [(None, None)]
    for day in (date(2026, 12, 31), date(2027, 1, 31)):
        people.operator_reports(world, tenant.place, day)
    clerk.work(world)
    assert figures(world, tenant) == [(10000, 10310)]


def test_a_start_reading_corrects_a_bill_without_figures_that_a_later_one_has_passed(begin):
    world, tenant = begin(cycle="monthly", start_reading=False)
    until(world, date(2027, 2, 28))
    people.read(world, tenant, world.today)
    until(world, date(2027, 3, 1))
    assert figures(world, tenant)[0] == (None, None)
    people.operator_reports(world, tenant.place, date(2026, 12, 31))
    clerk.work(world)
    (start, first_end), (second_start, last) = figures(world, tenant)
    assert (start, first_end, last) == (10000, second_start, 10590)


def test_the_next_tenants_start_corrects_every_estimate_above_it(begin):
    world, tenant = begin(cycle="monthly")
    tenant.place.use_from(date(2026, 12, 31), 365)
    until(world, date(2027, 3, 31))
    contracts.the_next_tenant_moves_in(world, tenant, empty_days=0, with_reading=True, pays="never", reads=False)
    until(world, date(2027, 5, 15))
    assert (figures(world, tenant)[-1][1], clerk.open_duties(world)) == (10090, [])


def test_a_refunds_line_that_is_matched_again_by_hand_is_paid_out_once(begin):
    world, tenant = begin()
    people.transfer(world, tenant, 50000)
    end(world, tenant, date(2027, 1, 31))
    until(world, date(2027, 4, 30))
    with world.acting() as ctx:
        (line,) = (each for each in ctx.db.exec(select(BankLine)) if each.payment.cents < 0)
        corrections.undo_match(ctx, line, "Irrtum")
    clerk.work(world)
    with world.looking_at(tenant) as (_ctx, contract):
        assert (contract.balance_cents, clerk.open_duties(world)) == (0, [])


def test_correcting_a_later_bill_leaves_the_task_for_an_earlier_one(begin):
    world, tenant = begin(cycle="monthly")
    until(world, date(2027, 4, 1))
    people.operator_reports(world, tenant.place, date(2027, 1, 31), (10100,))
    metering.a_bill_is_corrected(world, tenant, which=0, with_reading=False)
    assert clerk.open_duties(world) == [(counting.BILL_IS_OFF, "31.01.2027")]


def test_a_correction_leaves_a_queried_estimate_to_be_decided(begin):
    world, tenant = begin(cycle="monthly")
    until(world, date(2027, 3, 1))
    people.operator_reports(world, tenant.place, date(2027, 1, 20), (19000,), estimated=True)
    metering.a_bill_is_corrected(world, tenant, which=0, with_reading=False)
    clerk.work(world)
    assert clerk.open_duties(world) == []


def test_the_count_is_handed_over_at_the_meter_of_the_last_day(begin):
    world, tenant = begin()
    until(world, date(2027, 3, 1))
    metering.the_meter_is_exchanged(world, tenant, device=(0, 6, True), reported=True)
    end(world, tenant, date(2027, 1, 31))
    contracts.the_next_tenant_moves_in(world, tenant, empty_days=0, with_reading=True, pays="never", reads=False)
    until(world, date(2027, 4, 15))
    assert figures(world, tenant) == [(10000, 10310)]


def test_an_estimate_keeps_the_digits_of_a_reading_that_has_more_than_are_on_file():
    points = [Point(date(2027, 1, 1), 1, (998500,), 5), Point(date(2027, 1, 3), 1, (998500,), 5)]
    assert Curve(points, (3000,), date(2027, 1, 1)).shown_at(date(2027, 1, 2), 1) == (998500,)


def test_a_bill_that_was_written_off_brings_no_refund_when_it_is_lowered(begin):
    world, tenant = begin(cycle="monthly")
    until(world, date(2027, 3, 1))
    putting_right.a_claim_is_written_off(world, tenant, which=0)
    with world.acting_on(tenant) as (ctx, contract):
        issuing.correct(ctx, contract, standing_bills(ctx, contract)[0], reason="Abgelesen.", end_kwh=(10100,))
        (bill,) = standing_bills(ctx, contract)
        assert (bill.statement.outcome.credit, bill.statement.outcome.to_pay) == (0, bill.statement.gross)


def test_after_an_exchange_on_the_last_day_the_next_tenant_starts_on_the_new_meter(begin):
    world, tenant = begin()
    until(world, date(2027, 1, 30))
    metering.the_meter_is_exchanged(world, tenant, device=(20000, 6, True), reported=True)
    contracts.the_next_tenant_moves_in(world, tenant, empty_days=0, with_reading=False, pays="never", reads=False)
    until(world, date(2027, 2, 28))
    end(world, world.tenants[1], world.today)
    people.read(world, world.tenants[1], world.today)
    until(world, date(2027, 3, 1))
    assert [figures(world, each) for each in world.tenants] == [[(10000, 10310)], [(20000, 20280)]]


def test_the_call_for_a_debit_run_ends_when_the_customer_has_paid(begin):
    world, tenant = begin(pays="debit")
    while (runs.RUN_DUE.title, "") not in clerk.open_duties(world):
        days.pass_days(world, 2, "no clerk")
    people.transfer(world, tenant, 50000)
    days.pass_days(world, 1, "no clerk")
    assert clerk.open_duties(world) == []


def test_the_call_for_a_refund_run_ends_with_the_credit(begin):
    world, tenant = begin()
    end(world, tenant, date(2027, 1, 10))
    until(world, date(2027, 3, 1))
    with world.acting() as ctx:
        corrections.grant_goodwill(ctx, locked_contract(ctx, tenant.contract_id), 50000, "Irrtum")
    days.pass_days(world, 1, "no clerk")
    assert clerk.open_duties(world) == [(refunds.REFUNDS_DUE.title, "")]
    with world.acting() as ctx:
        goodwill = ctx.db.exec(select(Entry).filter_by(cents=-50000)).one()
        corrections.reverse(ctx, locked_contract(ctx, tenant.contract_id), goodwill)
    days.pass_days(world, 1, "no clerk")
    assert clerk.open_duties(world) == []


def test_a_bill_on_paper_announces_no_new_instalment_within_two_weeks_of_its_arrival(begin):
    world, tenant = begin()
    tenant.place.use_from(date(2026, 12, 31), 5000)
    with world.acting_on(tenant) as (_ctx, contract):
        contract.customer.paper_bills, old = True, contract.instalment_cents
    world.today = date(2028, 1, 31)
    people.operator_reports(world, tenant.place, date(2027, 12, 31))
    world.run_daily()
    with world.looking_at(tenant) as (ctx, contract):
        (bill,) = standing_bills(ctx, contract)
        announced = dict(bill.statement.outcome.instalments)
        assert announced[date(2028, 2, 15)] == old < announced[date(2028, 3, 15)]


def test_a_posting_that_is_entered_late_leaves_the_bill_to_the_next_daily_run(begin):
    world, tenant = begin(cycle="monthly")
    letters.the_customer_wants_paper(world, tenant, days_late=3)
    until(world, date(2027, 2, 1))
    days.pass_days(world, 30, "no run")
    clerk.work(world)
    checks.the_audit_holds(world)
    days.pass_days(world, 1, "no clerk")
    assert len(figures(world, tenant)) == 1


def test_the_instalment_that_a_proven_switch_brings_back_waits_for_its_letter(begin):
    world, tenant = begin()
    contracts.prices_change(world, tenant, percent=85)
    with world.portal.reading() as ctx:
        world.today = ctx.db.exec(select(PriceChange.effective_date)).one() - 2 * DAY
    contracts.declare(world, tenant, "cancellation", 0, notice_kind="ordinary", end_date=date(2027, 4, 30))
    letters.the_customer_wants_paper(world, tenant, days_late=0)
    contracts.a_new_contract_is_proven(world, tenant)
    with world.portal.reading() as ctx:
        first, _lowered, back = ctx.db.exec(select(InstalmentPlan).order_by("id"))
        assert back.cents == first.cents
        assert instalments.PLAN.is_awaited(ctx, back.id)


def test_a_figure_short_of_the_roll_over_refutes_an_estimate_beyond_it(begin):
    world, tenant = begin(cycle="monthly", start_reading=False)
    people.operator_reports(world, tenant.place, date(2026, 12, 31), (99800,))
    until(world, date(2027, 2, 25))
    assert figures(world, tenant)[0][1] < 1000
    people.operator_reports(world, tenant.place, date(2027, 2, 20), (99950,), estimated=True)
    assert clerk.open_duties(world) == [(counting.BILL_IS_OFF, "31.01.2027")]

from datetime import date, timedelta
from itertools import islice, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.rules import cycles, deadlines, notice
from app.rules.calendars import Calendar, after_market_lead, target_day_from
from app.rules.periods import DAY, Period, Span, month_end

days = st.dates(date(2015, 1, 1), date(2035, 1, 1))
spans = st.builds(Span, st.integers(1, 30), st.sampled_from(["day", "week", "month"]))
notices = st.builds(notice.Notice, spans, st.booleans())
durations = st.builds(
    notice.Duration, notices, st.none() | spans, st.booleans(), st.none() | spans, st.none() | notices
)


@pytest.mark.parametrize(
    ("first", "last"),
    [
        (date(2027, 2, 1), date(2027, 2, 28)),
        (date(2027, 1, 28), date(2027, 2, 27)),
        (date(2027, 1, 31), date(2027, 2, 28)),
    ],
)
def test_a_month_from_the_start_of_a_day(first, last):
    assert Span(1, "month").last_day_from(first) == last


def test_a_local_holiday_moves_the_withdrawal_deadline():
    assert deadlines.withdraw_until(date(2028, 8, 1), Calendar("BY")) == date(2028, 8, 15)
    assert deadlines.withdraw_until(date(2028, 8, 1), Calendar("BY", ("08-15",))) == date(2028, 8, 16)


def test_the_market_rests_on_christmas_eve():
    assert after_market_lead(date(2026, 12, 22), 2) == date(2026, 12, 29)


@given(durations, st.dates(date(2022, 3, 1), date(2035, 1, 1)), st.integers(0, 300), st.integers(0, 2000))
def test_no_terms_bind_longer_than_the_law_allows(duration, concluded, lead, age):
    received = concluded + timedelta(days=age)
    when = {"concluded": concluded, "supply_from": concluded + timedelta(days=lead), "received": received}
    end, a_month = notice.earliest_end(duration, **when), Span(1, "month").after(received)
    if duration.minimum_term:
        assert received < end <= max(Span(2, "year").after(concluded), a_month + timedelta(days=2))
    else:
        assert received < end <= month_end(a_month + timedelta(days=2))
    assert notice.earliest_end_on_moving(duration, **when) <= min(end, received + timedelta(weeks=6))


@given(days, st.sampled_from(list(cycles.MONTHS)), st.booleans())
def test_billing_periods_follow_on_and_one_a_year_is_free(start, cycle, calendar_year):
    periods = list(islice(cycles.billing_periods(start, cycle, calendar_year=calendar_year), 24))
    assert periods[0].period.first == start
    assert all(before.period.last + DAY == after.period.first for before, after in pairwise(periods))
    assert sum(not each.extra for each in periods) == 2 * cycles.MONTHS[cycle]


@given(days, days, st.integers(1, 28))
def test_the_first_instalment_waits_for_supply_and_two_weeks(supply_from, demanded, due_day):
    due = deadlines.first_instalment_due(supply_from=supply_from, demanded=demanded, due_day=due_day)
    assert 0 <= (due - max(supply_from, demanded + timedelta(days=14))).days < 31
    assert due.day == due_day


def test_a_refund_is_due_within_fourteen_days():
    assert deadlines.REFUND_PERIOD.after(date(2026, 12, 18)) == date(2027, 1, 1)


def test_the_euro_rests_at_weekends_and_over_easter():
    assert target_day_from(date(2027, 3, 20)) == date(2027, 3, 22)
    assert target_day_from(date(2027, 3, 26)) == date(2027, 3, 30)


@pytest.mark.parametrize(
    ("cycle", "calendar_year", "last", "extra_bills"),
    [
        ("yearly", False, date(2028, 3, 30), 0),
        ("yearly", True, date(2027, 12, 31), 0),
        ("half_yearly", True, date(2027, 6, 30), 1),
        ("quarterly", True, date(2027, 3, 31), 3),
        ("monthly", False, date(2027, 4, 30), 11),
    ],
)
def test_the_first_period_of_each_cycle_and_its_extra_bills(cycle, calendar_year, last, extra_bills):
    assert next(cycles.billing_periods(date(2027, 3, 31), cycle, calendar_year=calendar_year)).period.last == last
    assert cycles.extra_bills_per_year(cycle) == extra_bills


def test_a_change_on_the_last_day_still_cuts_a_period():
    first, last = date(2027, 1, 1), date(2027, 7, 1)
    assert first in Period(first, last)
    assert Period(first, last).cut_before([last, last + DAY]) == [Period(first, last - DAY), Period(last, last)]


def test_a_length_of_time_is_read_as_it_is_written():
    assert [str(Span.parse(text)) for text in ("1 Month", " 2weeks ")] == ["1 month", "2 weeks"]
    with pytest.raises(ValueError, match="a number and a unit"):
        Span.parse("a fortnight")
    assert Span(2, "week").last_day_from(date(2027, 1, 1)) == date(2027, 1, 14)
    assert (Span(6, "month") * 3).after(date(2027, 1, 1)) == date(2028, 7, 1)

"""The figures of §§ 41f and 41g EnWG, and interest on a deposit."""

from datetime import date
from decimal import Decimal

from app.rules import arrears
from app.rules.calendars import Calendar
from app.rules.periods import Period


def test_arrears_must_reach_100_euros_and_two_instalments_or_a_sixth_of_the_year():
    assert arrears.threshold(instalment_cents=4_000, yearly_cents=90_000) == 10_000
    assert arrears.threshold(instalment_cents=8_000, yearly_cents=90_000) == 16_000
    assert arrears.threshold(instalment_cents=0, yearly_cents=90_000) == 15_000
    assert arrears.threshold(instalment_cents=0, yearly_cents=90_001) == 15_001


def test_four_weeks_follow_the_threat_and_eight_whole_working_days_the_letter():
    assert arrears.AFTER_THREAT.after(date(2027, 3, 17)) == date(2027, 4, 14)
    # Ascension Day on 6 May does not count.
    assert arrears.after_working_days(date(2027, 4, 30), Calendar("NI")) == date(2027, 5, 14)


def test_a_plan_is_longer_above_300_euros():
    assert list(arrears.plan_months(30_000)) == list(range(6, 18 + 1))
    assert list(arrears.plan_months(30_001)) == list(range(12, 24 + 1))


def test_rates_add_up_and_begin_on_a_first_at_least_two_weeks_away():
    rates = arrears.rates(10_000, 6, date(2027, 3, 18))
    assert rates == [(date(2027, 4, 1), 1_670), *((date(2027, month, 1), 1_666) for month in range(5, 10))]
    assert arrears.rates(10_000, 6, date(2027, 3, 19))[0][0] == date(2027, 5, 1)


def test_interest_follows_the_base_rate_of_each_half_year_and_is_never_negative():
    halves = arrears.half_years(Period(date(2026, 12, 22), date(2027, 7, 20)))
    assert [half.days for half in halves] == [10, 181, 20]
    # One per cent of 36,500 EUR is 1 EUR a day.
    percents = dict(zip(halves, map(Decimal, ("1", "2", "-0.88")), strict=True))
    assert arrears.interest(3_650_000, percents) == (10 + 2 * 181) * 100

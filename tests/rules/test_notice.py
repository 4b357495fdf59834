"""The last day of a contract, on both sides of each limit that the law sets."""

from datetime import date

import pytest

from app.rules.notice import Duration, Notice, earliest_end, term_end
from app.rules.periods import Span

YEAR, MONTH = Span(1, "year"), Span(1, "month")
LAST_OLD_DAY, FIRST_NEW_DAY = date(2022, 2, 28), date(2022, 3, 1)


def end(printed, received, *, concluded=FIRST_NEW_DAY, wish=None):
    return earliest_end(printed, concluded=concluded, supply_from=date(2022, 4, 1), received=received, not_before=wish)


@pytest.mark.parametrize(
    ("received", "old_end", "new_end"),
    [
        (date(2022, 12, 31), date(2023, 3, 31), date(2023, 3, 31)),
        (date(2023, 1, 1), date(2024, 3, 31), date(2023, 3, 31)),
        (date(2023, 12, 31), date(2024, 3, 31), date(2024, 1, 31)),
        (date(2024, 1, 1), date(2025, 3, 31), date(2024, 2, 1)),
    ],
)
def test_only_contracts_from_before_1_march_2022_renew_by_a_year_with_three_months_notice(received, old_end, new_end):
    """Art. 229 § 60 EGBGB. The former § 309 Nr. 9 BGB allowed no more than that either."""
    usual = Duration(Notice(Span(3, "month")), YEAR, renewal=YEAR)
    excessive = Duration(Notice(Span(6, "month")), YEAR, renewal=Span(2, "year"))
    for printed in (usual, excessive):
        assert end(printed, received, concluded=LAST_OLD_DAY) == old_end
        assert end(printed, received, concluded=FIRST_NEW_DAY) == new_end


def test_an_old_contract_without_renewal_runs_on_with_its_notice():
    printed = Duration(Notice(Span(3, "month")), YEAR)
    assert end(printed, date(2023, 6, 10), concluded=LAST_OLD_DAY) == date(2023, 9, 10)


@pytest.mark.parametrize(
    ("printed", "last_day"),
    [
        (Notice(MONTH), date(2027, 1, 19)),
        (Notice(Span(1, "week"), to_month_end=True), date(2027, 1, 19)),
        (Notice(Span(1, "week")), date(2027, 1, 12)),
    ],
)
def test_basic_supply_ends_after_two_weeks_unless_its_terms_are_kinder(printed, last_day):
    assert end(Duration(printed, YEAR, basic_supply=True), date(2027, 1, 5)) == last_day


@pytest.mark.parametrize(
    ("to_month_end", "wish", "last_day"),
    [
        (False, None, date(2027, 2, 5)),
        (False, date(2027, 1, 20), date(2027, 2, 5)),
        (False, date(2027, 6, 15), date(2027, 6, 15)),
        (True, None, date(2027, 2, 28)),
        (True, date(2027, 6, 15), date(2027, 6, 30)),
    ],
)
def test_a_wished_day_counts_only_where_the_notice_allows_it(to_month_end, wish, last_day):
    assert end(Duration(Notice(MONTH, to_month_end)), date(2027, 1, 5), wish=wish) == last_day


@pytest.mark.parametrize(
    ("term", "from_conclusion", "last_day"),
    [
        (YEAR, True, date(2027, 12, 18)),
        (YEAR, False, date(2028, 1, 4)),
        ("end of year", True, date(2026, 12, 31)),
        ("end of year", False, date(2027, 12, 31)),
    ],
)
def test_a_term_runs_from_conclusion_or_from_supply(term, from_conclusion, last_day):
    printed = Duration(Notice(MONTH), term, from_conclusion)
    assert term_end(printed, concluded=date(2026, 12, 18), supply_from=date(2027, 1, 5)) == last_day

"""Which readings are billed without a question."""

from datetime import date

import pytest

from app.rules.curve import Point
from app.rules.plausibility import Mend, Neighbours, doubt, mend

START, A_YEAR_ON = date(2025, 12, 31), date(2026, 12, 31)


def at(day, *kwh):
    return Point(day, 0, kwh, 5)


@pytest.mark.parametrize(("used", "found"), [(724, "too_low"), (725, None), (6100, None), (6101, "too_high")])
def test_use_may_be_a_quarter_or_double_of_the_usual_with_100_kwh_of_slack(used, found):
    assert doubt(at(A_YEAR_ON, 10_000 + used), Neighbours(at(START, 10_000), None, 3000)) == found


def test_no_register_runs_backwards_or_beyond_its_digits():
    before, after = Neighbours(at(START, 500, 500), None, 3000), Neighbours(None, at(A_YEAR_ON, 9000, 500), 3000)
    assert doubt(at(A_YEAR_ON, 3500, 500), before) is None
    assert doubt(at(A_YEAR_ON, 3500, 499), before) == "lower"
    assert doubt(at(A_YEAR_ON, 100_000, 500), before) == "digits"
    assert doubt(at(START, 6000, 500), after) is None
    assert doubt(at(START, 6000, 501), after) == "above_later"
    assert doubt(at(START, 2000, 500), after) == "too_low"


def test_a_first_reading_is_believed_and_a_second_on_the_same_day_only_within_the_slack():
    assert doubt(at(START, 99_999), Neighbours(None, None, 3000)) is None
    same_day = Neighbours(at(START, 500), None, 3000)
    assert [doubt(at(START, kwh), same_day) for kwh in (600, 601)] == [None, "too_high"]


def test_a_figure_is_suggested_only_where_the_slip_leaves_no_choice():
    around = Neighbours(at(START, 48_200), None, 3000)
    assert mend(at(A_YEAR_ON, 5_120_099), around) == Mend("decimal", (51_200,))
    assert mend(at(A_YEAR_ON, 5_120), around) == Mend("missing_digit", None)

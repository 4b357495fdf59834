from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.rules import plausibility, profile
from app.rules.curve import Curve, Point, advance
from app.rules.periods import DAY, Period

START = date(2026, 1, 1)
# Days since the last reading, kWh used in them, and the opening figure if the meter is then exchanged.
stretches = st.lists(
    st.tuples(st.integers(0, 400), st.integers(0, 40_000), st.none() | st.integers(0, 99_999)), min_size=1, max_size=8
)


def household(first_kwh, steps):
    """The readings of five-digit meters, and what was really used."""
    day, meter, shown = START, 0, first_kwh
    points = [Point(day, meter, (shown,), 5)]
    for days, used, opening in steps:
        day, shown = day + timedelta(days=days), (shown + used) % 100_000
        points.append(Point(day, meter, (shown,), 5))
        if opening is not None:
            meter, shown = meter + 1, opening
            points.append(Point(day, meter, (shown,), 5))
    return points, sum(used for _, used, _ in steps)


@given(st.integers(0, 99_999), stretches)
def test_exchanges_and_roll_overs_lose_nothing(first_kwh, steps):
    points, used = household(first_kwh, [(1, 0, None), *steps])
    curve = Curve(points, (3000,), START)
    assert curve.used(Period(START + DAY, points[-1].day)) == (used,)
    assert curve.shown_at(points[-1].day, points[-1].meter) == points[-1].kwh


@given(st.integers(0, 99_999), stretches, st.lists(st.integers(-800, 4000), min_size=2, max_size=12, unique=True))
def test_use_is_never_negative_inside_or_beyond_the_readings(first_kwh, steps, offsets):
    curve = Curve(household(first_kwh, steps)[0], (3000,), START)
    totals = [curve.total_at(START + timedelta(days=offset))[0] for offset in sorted(offsets)]
    assert all(before <= after for before, after in pairwise(totals))


@given(st.integers(0, 20_000), st.lists(st.integers(2, 364), max_size=4))
def test_between_two_readings_use_is_shared_as_the_calculator_shares_it(kwh, cuts):
    year = Period(START + DAY, START + timedelta(days=365))
    parts = year.cut_before(START + timedelta(days=cut) for cut in cuts)
    curve = Curve([Point(START, 0, (500,)), Point(year.last, 0, (500 + kwh,))], (1,), START)
    assert [curve.used(part)[0] for part in parts] == profile.share_out(kwh, parts)


def test_swapped_registers_and_a_missing_first_digit_are_mended():
    around = plausibility.Neighbours(Point(START, 0, (48_200, 16_000)), None, 3500)

    def mend(*kwh):
        return plausibility.mend(Point(START + timedelta(days=90), 0, kwh), around)

    assert mend(16_300, 48_800) == plausibility.Mend("swapped", (48_800, 16_300))
    assert mend(488_004, 16_300) == plausibility.Mend("decimal", (48_800, 16_300))
    assert mend(8_871, 16_300) == plausibility.Mend("missing_digit", (48_871, 16_300))
    assert mend(20, 10) is None


def test_a_meter_rolls_over_only_where_it_fell_by_more_than_half_its_range():
    assert advance(99_990, 10, None) == advance(999_990, 10, None) == 20
    assert advance(99_990, 10, 6) == -99_980
    assert advance(990, 10, None) == -980
    assert (advance(50_010, 10, 5), advance(50_011, 10, 5)) == (-50_000, 49_999)


def test_an_estimate_runs_at_the_yearly_use_and_stays_within_what_the_meter_can_show():
    before, after = START - timedelta(days=365), START + timedelta(days=365)

    def curve(kwh, digits=None):
        return Curve([Point(START, 0, (kwh,), digits)], (3000,), START)

    assert curve(500).shown_at(after, 0) == (3500,)
    assert curve(99_000, 5).shown_at(after, 0) == (2000,)
    assert curve(500).shown_at(after, 1) is None
    assert curve(500).used(Period(before + DAY, START)) == (500,)
    assert curve(9000).used(Period(before + DAY, START))[0] == pytest.approx(3000, abs=10)
    assert Curve([], (3000,), START).used(Period(START + DAY, after)) == (3000,)
    assert Curve([], (3000,), START).used(Period(before + DAY, START)) == curve(9000).used(Period(before + DAY, START))


def test_the_yearly_use_is_that_of_the_last_year_and_needs_sixty_days():
    def measured(*readings):
        points = [Point(START + timedelta(days=days), 0, (kwh,)) for days, kwh in readings]
        return Curve(points, (1,), START).measured_yearly()

    assert measured((0, 0), (365, 9000), (600, 10_000), (730, 11_000)) == (2000,)
    assert measured((0, 0), (59, 500)) is None
    two_months = Period(START + DAY, START + timedelta(days=60))
    assert measured((0, 0), (60, profile.expected_kwh(3000, two_months)))[0] == pytest.approx(3000, abs=3)

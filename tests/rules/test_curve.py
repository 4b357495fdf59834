from datetime import date, timedelta
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from app.rules import plausibility, profile
from app.rules.curve import Curve, Point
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

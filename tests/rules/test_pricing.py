from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.rules import money, pricing, profile
from app.rules.periods import Period
from app.supplier.loading import load
from tests.support.cases import cases

days = st.dates(date(2018, 1, 1), date(2030, 1, 1))
periods = st.builds(lambda first, length: Period(first, first + timedelta(days=length)), days, st.integers(0, 800))
BANDS, BEST_OF = load("bad-lauterberg").tariffs["natur"].sheets, load("karlstein").tariffs["eco"].sheets


@pytest.mark.parametrize(("value", "rounded"), [("654.5", 655), ("654.49", 654), ("0.5", 1), ("-2.5", -3)])
def test_halves_round_away_from_zero(value, rounded):
    assert money.round_half_up(Decimal(value)) == rounded


@given(st.lists(st.integers(-(10**6), 10**6)), st.sampled_from([0, 16, 19]))
def test_the_stated_figure_is_the_one_that_counts(cents, percent):
    assert money.total(money.Amount(each, "gross", percent) for each in cents).gross == sum(cents)
    assert money.total(money.Amount(each, "net", percent) for each in cents).net == sum(cents)


def test_the_profile_holds_the_published_day_sums():
    published = [tuple(int(Decimal(value) * 1000) for value in list(row.values())[1:]) for row in cases("h25_day_sums")]
    assert list(profile.DAY_SUMS) == published


@pytest.mark.parametrize(
    ("day", "kind"), [(date(2026, 12, 24), 1), (date(2028, 12, 24), 2), (date(2026, 12, 25), 2), (date(2027, 1, 6), 0)]
)
def test_special_days(day, kind):
    t = day.timetuple().tm_yday
    factor = -3.92e-10 * t**4 + 3.2e-7 * t**3 - 7.02e-5 * t**2 + 2.1e-3 * t + 1.24
    assert profile.weight(Period(day, day)) == pytest.approx(profile.DAY_SUMS[day.month - 1][kind] * factor * 1e12)


@given(periods, st.lists(days, max_size=6), st.integers(0, 100_000))
def test_shares_add_up_in_days_and_kwh(period, cuts, kwh):
    parts = period.cut_before(cuts)
    shares = profile.share_out(kwh, parts)
    assert sum(part.days for part in parts) == period.days
    assert sum(shares) == kwh
    assert min(shares) >= 0


@given(periods, st.integers(0, 20_000))
def test_best_of_is_never_dearer_than_either_rate(period, kwh):
    sheet = BEST_OF[0]
    alone = [pricing.quote([pricing.Sheet(sheet.valid_from, "gross", (rate,))], [kwh], period) for rate in sheet.rates]
    assert pricing.quote(BEST_OF, [kwh], period).total.gross == min(each.total.gross for each in alone)


@given(periods, st.integers(0, 5_000))
def test_one_band_prices_everything(period, kwh):
    expected = 1630 if Fraction(kwh * 365, period.days) >= 1630 else 0
    assert {line.rate.from_kwh for line in pricing.quote(BANDS, [kwh], period).lines} == {expected}


def test_prices_round_half_up_and_instalments_to_whole_euros():
    assert money.to_places(Decimal("5.50") * Decimal("1.19"), 2) == Decimal("6.55")
    assert [money.instalment_cents(cents, 12) for cents in (96_599, 96_600)] == [8_000, 8_100]


def sheet(first_day, stated, *cents_per_kwh, best_of=False):
    rates = tuple(pricing.Rate("", 0, (Fraction(cents),), Fraction(36_500)) for cents in cents_per_kwh)
    return pricing.Sheet(first_day, stated, rates, best_of)


def test_a_yearly_price_pays_for_365_days_also_in_a_leap_year():
    assert pricing.yearly_quote([sheet(date(2020, 1, 1), "net", 30)], [0], date(2028, 1, 1)).total.net == 36_500


def test_a_net_price_is_shown_with_the_vat_of_the_day():
    net = sheet(date(2020, 1, 1), "net", 30)
    assert [net.gross(Fraction(100), day) for day in (date(2020, 6, 30), date(2020, 7, 1))] == [119, 116]


def test_best_of_finds_the_cheapest_rate_where_a_later_sheet_has_fewer():
    first, change = date(2027, 1, 1), date(2027, 7, 1)
    sheets = [sheet(first, "net", 30, 20, best_of=True), sheet(change, "net", 25, best_of=True)]
    lines = pricing.quote(sheets, [3000], Period(first, date(2027, 12, 31))).lines
    assert [line.price for line in lines if line.kind == "energy"] == [20, 25]


def test_the_comparison_households_are_the_published_ones():
    assert profile.COMPARISON_KWH == {"flat": (1200, 1900, 2400, 2600, 3100), "house": (1800, 2700, 3500, 3800, 4500)}

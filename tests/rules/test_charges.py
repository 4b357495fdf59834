"""Metering charges, the modules of § 14a EnWG and the exchange's price, as lines of one quote."""

from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.rules import charges, grid_fees, metered, money, pricing, quarter_hours
from app.rules.connections import Connection, MeteringCharges
from app.rules.periods import Period
from app.rules.sheets import Rate, Sheet, Spot
from app.supplier.grid_fees import GridFee, TimeOfDay

YEAR = Period(date(2026, 1, 1), date(2026, 12, 31))
TIMES = {
    "high_ct_per_kwh": "11.06",
    "low_ct_per_kwh": "3.03",
    "high_times": ["17:00-22:00"],
    "low_times": ["10:00-14:00"],
}
# Netze BW, 2026
FEE = GridFee(
    valid_from=date(2025, 1, 1),
    eur_per_year=84,
    ct_per_kwh="7.57",
    module_1_eur_per_year=124,
    module_2_ct_per_kwh="3.03",
    module_3=TIMES,
).exact
GRID_ALONE = Sheet(date.min, "net", (Rate("", 0, (FEE.cents_per_kwh,), FEE.cents_per_year),))
DYNAMIC = Sheet(date.min, "net", (Rate("", 0, (Fraction("19.5"),), Fraction()),), spot=Spot(Fraction(9), Fraction(11)))


def grid_fee(kwh, module):
    return pricing.quote([GRID_ALONE], [kwh], YEAR, [Connection(module=module, grid_fee=FEE)]).total.net


def test_the_published_case_of_a_household_with_a_heat_pump():
    assert (grid_fee(6500, None), grid_fee(6500, 1)) == (57605, 45205)
    assert grid_fee(2500, None) + grid_fee(4000, 2) == 39445


def test_a_tariff_without_grid_use_credits_no_module():
    sheet, connection = replace(GRID_ALONE, with_grid=False), Connection(module=2, grid_fee=FEE)
    assert pricing.quote([sheet], [6500], YEAR, [connection]).total.net == grid_fee(6500, None)


@given(st.integers(0, 1000))
def test_module_1_never_takes_the_grid_fee_below_zero(kwh):
    assert grid_fee(kwh, 1) == max(grid_fee(kwh, None) - 12400, 0)


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 92), ("2026-10-25", 100), ("2026-11-24", 96)])
def test_windows_follow_the_german_clock_also_across_midnight(day, count):
    day, times = date.fromisoformat(day), TimeOfDay(**TIMES | {"low_times": ["23:45-05:45"]})
    levels = grid_fees.levels(times.exact, day)
    assert (len(levels), levels.count("high"), levels.count("low")) == (count, 20, 24 + count - 96)
    assert [quarter_hours.place_of(start) for start in quarter_hours.starts(day)] == [(day, n) for n in range(count)]
    assert set(grid_fees.levels(TimeOfDay(**TIMES | {"quarters": [2, 3]}).exact, day)) == {"standard"}


def test_the_metering_charge_changes_with_the_meter():
    meters = MeteringCharges(
        Fraction(1200), Fraction(2500), ((6000, Fraction(3000)), (10000, Fraction(4000))), Fraction(5000)
    )
    sheet = Sheet(date.min, "gross", GRID_ALONE.rates, metering=meters)
    stages = [
        Connection(date.min, "conventional"),
        Connection(date(2026, 3, 15), "smart", band_kwh=6001),
        Connection(date(2026, 5, 27), "smart", band_kwh=6001, module=1, grid_fee=FEE),
        Connection(date(2026, 8, 8), "smart", own_meter_operator=True),
    ]
    lines = pricing.quote([sheet], [3000], YEAR, stages).lines
    assert [(line.quantity, line.amount.cents) for line in lines if line.kind == "metering"] == [
        (73, 240),
        (73, 800),
        (73, 1000),
    ]
    assert pricing.price_periods([GRID_ALONE], YEAR, stages[:2]) == [YEAR]


@given(st.dates(date(2026, 3, 27), date(2026, 3, 29)), st.integers(), st.sampled_from([None, 1, 2, 3]))
def test_the_lines_are_the_sum_of_each_quarter_hour_at_its_all_in_price(first, seed, module):
    chance = Random(seed)
    period, connection = (
        Period(first, first + timedelta(days=1)),
        Connection(meter="smart", module=module, grid_fee=FEE),
    )
    wh = {day: [chance.randrange(900) + 100 for _ in quarter_hours.starts(day)] for day in period}
    spot = {day: [chance.randrange(-20_000, 30_000) for _ in wh[day]] for day in period}
    sums = metered.add_up(wh.items(), spot, FEE.module_3)
    lines = pricing.price_uses([DYNAMIC], [pricing.Use(period, (money.divide(sums.wh, 1000),), connection, sums)]).lines
    exact = sum(
        value * price / 1190
        for day in period
        for value, price in zip(
            wh[day], charges.gross_prices(DYNAMIC, DYNAMIC.rates[0], connection, day, spot[day]), strict=True
        )
    )
    assert sum(line.price * line.wh / 1000 for line in lines if line.wh) == exact
    assert all(line.amount.cents == money.round_half_up(line.price * line.wh / 1000) for line in lines if line.wh)


def test_a_dynamic_tariff_has_a_fixed_price_until_the_smart_meter_is_there():
    lines = pricing.quote([DYNAMIC], [3000], YEAR, [Connection(date(2026, 7, 1), "smart")]).lines
    assert [(line.kind, line.price) for line in lines if line.kind != "energy"] == [("interim", 11), ("spot", 9)]

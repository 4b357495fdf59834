"""The keys of a bonus, and its arithmetic."""

from datetime import date
from decimal import Decimal

import pytest

from app.contracts.bonuses import offered
from app.rules import bonuses, profile
from app.rules.periods import Period
from app.supplier.bonus import Bonus
from app.supplier.bonus_checks import bonus_mistakes
from app.supplier.loading import load


@pytest.mark.parametrize(
    ("tariff", "bonus", "key"),
    [
        ("grundversorgung", {"at_once": {"eur": 5}}, "bonus"),
        ("natur", {}, "bonus"),
        ("natur", {"after_12_months": {"eur": 5, "percent": 5}}, "bonus.after_12_months"),
        ("natur", {"at_once": {"eur": 5, "max_eur": 5}}, "bonus.at_once.max_eur"),
        ("natur", {"at_once": {"percent": 5}}, "bonus.at_once"),
        ("natur", {"at_once": {"eur": 5}, "paid_within": "1 year"}, "bonus.paid_within"),
        ("natur", {"at_once": {"eur": 5}, "new_after": "1 year"}, "bonus.new_after"),
    ],
)
def test_a_mistake_names_its_key(tariff, bonus, key):
    changed = load("musterstadt").tariffs[tariff].model_copy(update={"bonus": Bonus(**bonus)})
    assert [each.key for each in bonus_mistakes("t", changed)] == [f"t.{key}"]


def test_amounts():
    bonus = Bonus(at_once={"percent": 10, "max_eur": 90}, after_12_months={"eur": Decimal("49.99")})
    assert [[each.cents for each in offered(bonus, cost)] for cost in (80005, 120000)] == [[8001, 4999], [9000, 4999]]
    assert bonuses.share(-500, Decimal(10), None) == 0


def test_a_calendar_year_counts_as_far_as_the_twelve_months_reach():
    year, window = Period(date(2027, 1, 1), date(2027, 12, 31)), Period(date(2026, 4, 1), date(2027, 3, 31))
    winter, _rest = profile.share_out(100_000, year.cut_before([date(2027, 4, 1)]))
    assert bonuses.part_within(36500, "day", year, window) == 9000
    assert bonuses.part_within(-100_000, "kwh", year, window) == -winter < -100_000 * 90 / 365
    assert bonuses.part_within(700, "kwh", Period(date(2027, 4, 1), date(2027, 4, 30)), window) == 0

from datetime import date
from decimal import Decimal

import pytest

from app.supplier.conditions import Conditions
from app.supplier.loading import load
from app.supplier.offer_checks import contradictions, notes
from app.supplier.tariffs import PriceSheet

TODAY = date(2026, 12, 18)


@pytest.fixture(scope="module")
def supplier():
    return load("musterstadt")


@pytest.mark.parametrize(
    ("tariff_id", "conditions", "key"),
    [
        ("natur", {"min_kwh": 3000, "max_kwh": 2999}, "conditions.min_kwh"),
        ("natur", {"min_kwh": 100_001}, "conditions.min_kwh"),
        ("natur", {"offered_from": "2027-02-01", "offered_until": "2027-01-31"}, "conditions.offered_until"),
        ("dynamisch", {"offered_until": "2025-09-30"}, "conditions.offered_until"),
        ("grundversorgung", {"smart_meter": True}, "conditions"),
    ],
)
def test_contradictions_are_named(supplier, tariff_id, conditions, key):
    tariff = supplier.tariffs[tariff_id].model_copy(update={"conditions": Conditions(**conditions)})
    assert [each.key for each in contradictions("t", tariff, supplier)] == [f"t.{key}"]


def test_a_missing_dynamic_tariff_is_noted(supplier):
    assert ["no prices" in each.message for each in notes(supplier, TODAY)] == [True]
    assert ["§ 41a(2)" in each.mend for each in notes(load("bad-lauterberg"), TODAY)] == [True]


def test_a_gross_sheet_without_components_loses_what_the_one_before_lost(supplier):
    before = supplier.tariffs["dynamisch"].prices[-1].leaving_out(("grid",))
    bare = PriceSheet(valid_from=TODAY, stated="gross", rates=[{"ct_per_kwh": 24, "eur_per_month": 14}])
    (rate,) = bare.leaving_out(("grid",), before.left_out).rates
    # 12.366 ct and 60.00 EUR net
    assert (rate.ct_per_kwh, rate.eur_per_year) == (Decimal("9.28446"), Decimal("96.60"))

"""`check` on the figures of § 14a EnWG and on metering charges, and `quote` with them."""

import csv
import json
from datetime import date
from pathlib import Path

import pytest

from app.supplier.checks import findings
from app.supplier.grid_checks import fee_mistakes, fee_warnings
from app.supplier.grid_fees import GridFee
from app.supplier.loading import SupplierFileError, example_path, load
from tests.support.commands import stromportal

TODAY = date(2026, 12, 18)
QUARTERS = {"all year": [1, 2, 3, 4], "01.04.-30.09.": [2, 3], "01.01.-31.03. 01.10.-31.12.": [1, 4]}


def test_the_published_figures_of_six_operators_pass():
    by_operator = {}
    for row in csv.DictReader((Path(__file__).parents[1] / "files/grid/section_14a.csv").read_text().splitlines()):
        times = {f"{level}_ct_per_kwh": row[f"module3_{level}_ct"] for level in ("high", "low")}
        times |= {name: row[name].split() for name in ("high_times", "low_times")}
        fee = GridFee(
            valid_from=date(int(row["year"]), 1, 1),
            eur_per_year=row["base_eur_a"],
            ct_per_kwh=row["ct_kwh"],
            module_1_eur_per_year=row["module1_eur_a"],
            module_2_ct_per_kwh=row["module2_ct"],
            module_3=times | {"quarters": QUARTERS[row["module3_applies"]]},
        )
        by_operator.setdefault(row["operator"], []).append(fee)
    found = [(len(fees), *fee_mistakes("", fees), *fee_warnings("", fees, TODAY)) for fees in by_operator.values()]
    assert found == [(2,)] * 6


@pytest.mark.parametrize(
    ("old", "new", "key", "said"),
    [
        ("139.23", "165.68", "grid_fees[1].module_1_eur_per_year", "give 139.23"),
        ("= 3.84", "= 5.76", "grid_fees[1].module_2_ct_per_kwh", "is 3.84"),
        ("= 13.90", "= 19.30", "grid_fees[1].module_3.high_ct_per_kwh", "twice"),
        ("= 2.90", "= 0.90", "grid_fees[1].module_3.low_ct_per_kwh", "10 to 40 %"),
        ("17:00-21:00", "17:00-18:45", "grid_fees[1].module_3.high_times", "two hours"),
        ('06:00"]', '06:00"], quarters = [1]', "grid_fees[1].module_3.quarters", "two quarters"),
        ("00:00-06:00", "20:45-06:00", "grid_fees[1].module_3", "20:45 is both"),
        ("2027-01-01\neur", "2026-01-01\neur", "grid_fees[3].from", "Two grid fees"),
        ("2027-01-01\neur", "2024-01-01\neur", "grid_fees", "2027 are missing"),
        ("modern = 21.01", "modern = 21.02", "tariffs.waermepumpe.prices[1].metering.modern", "25.01 EUR"),
        ("= 25.21", "= 33.61", "tariffs.waermepumpe.prices[1].metering.smart[1]", "cap of 30"),
        ("= 42.02\n", "= 50\n", "tariffs.waermepumpe.prices[1].metering.controllable", "cap of 50"),
        (
            "]\n\n[tariffs.waermepumpe.prices.metering]",
            '{ name = "Zähler", kind = "metering", eur_per_year = 9 }]\n[tariffs.waermepumpe.prices.metering]',
            "tariffs.waermepumpe.prices[1].metering",
            "charged twice",
        ),
    ],
)
def test_an_odd_figure_is_named_once(tmp_path, old, new, key, said):
    example = example_path("musterstadt")
    for name in ("documents", "musterstadt.svg"):
        (tmp_path / name).symlink_to(example.parent / name)
    (tmp_path / "s.toml").write_text(example.read_text().replace(old, new, 1))
    try:
        found = findings(load(tmp_path / "s.toml"), TODAY)
    except SupplierFileError as error:
        found = error.mistakes
    assert [(each.key, said in each.message) for each in found] == [(key, True)]


def test_quote_takes_the_kind_of_meter_and_a_module():
    year = ("quote", "--supplier", "musterstadt", "--kwh", 4000, "--from", "2026-01-01", "--to", "2026-12-31", "--json")

    def beside_the_tariff(*flags):
        lines = json.loads(stromportal(*year, "--tariff", "waermepumpe", *flags).stdout)["lines"]
        return {line["kind"]: line["amount"] for line in lines[2:]}

    assert beside_the_tariff("--meter", "conventional") == {"metering": "12.00"}
    assert beside_the_tariff("--meter", "smart", "--module", 1) == {"metering": "42.02", "module_1": "-127.98"}
    assert beside_the_tariff("--module", 2) == {"metering": "21.01", "module_2": "-194.40", "module_2_base": "-60.00"}
    for flags in (("--module", 2), ("--module", 3), ("--meter", "digital")):
        refused = stromportal(*year, "--tariff", "grundversorgung", *flags)
        assert (refused.exit_code, flags[0] in refused.output) == (2, True)

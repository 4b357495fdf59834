"""`check` on the figures of § 14a EnWG and on metering charges, and `quote` with them."""

import json
from datetime import date

import pytest

from app.supplier.checks import findings
from app.supplier.grid_checks import fee_mistakes, fee_warnings
from app.supplier.grid_fees import GridFee
from app.supplier.loading import SupplierFileError, example_path, load
from tests.support.commands import stromportal

TODAY = date(2026, 12, 18)


@pytest.mark.parametrize(
    ("figures", "high", "low", "quarters"),
    [
        # Bayernwerk Netz: a low price that rounds to just under a tenth.
        ("98.55 4.72 102.63 1.89", "9.03 17:00-22:00", "0.47 10:00-15:00", [2, 3]),
        # Netzgesellschaft Potsdam: a credit one cent off the formula, and a window that ends at midnight.
        ("30 7.31 122.06 2.92", "9.56 10:30-14:30 17:15-21:30", "1.46 00:00-07:00 23:45-24:00", [1, 4]),
        # badenovaNETZE: a window across midnight.
        ("75 7.29 121.9 2.92", "8.75 08:00-21:00", "2.51 22:30-07:30", [1, 4]),
    ],
)
def test_figures_that_operators_published_for_2026_pass(figures, high, low, quarters):
    keys = ("eur_per_year", "ct_per_kwh", "module_1_eur_per_year", "module_2_ct_per_kwh")
    times = {"quarters": quarters}
    for level, (price, *windows) in (("high", high.split()), ("low", low.split())):
        times |= {f"{level}_ct_per_kwh": price, f"{level}_times": windows}
    fees = [GridFee(valid_from=date(2026, 1, 1), module_3=times, **dict(zip(keys, figures.split(), strict=True)))]
    assert [*fee_mistakes("", fees), *fee_warnings("", fees, date(2026, 6, 1))] == []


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

"""Which grid area an address lies in, and what `check` says about areas."""

import json
from datetime import date

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.supplier.checks import findings
from app.supplier.grid_areas import Unplaced
from app.supplier.loading import SupplierFileError, load
from app.supplier.starter import write_starter


def edited(folder, old, new):
    file = write_starter(folder)
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))
    return load(file)


def test_streets_are_known_as_people_type_them_and_never_guessed():
    supplier = load("musterstadt")
    expected = {
        ("Bahnhofstr.", "3"): "",
        ("bahnhof strasse 3", ""): "",
        ("St.-Georg-Pl.", ""): "umland",
        ("Landstr. 49b", ""): "",
        ("Landstraße", "50"): "umland",
        ("Muehlenweg", "7"): "",
        ("MÜHLENWEG", "8 a"): "umland",
        ("Muhlenweg", "8-10"): "umland",
        ("Landstraße", "49-51"): Unplaced("known_number"),
        ("Landstraße", "o. Nr."): Unplaced("number"),
        ("Heidweg", "1"): Unplaced("known_street", ("Heideweg",)),
        ("Zum Zoo", "1"): Unplaced("known_street"),
        (" ", "1"): Unplaced("street"),
    }
    assert {typed: supplier.locate("12349", *typed) for typed in expected} == expected
    assert supplier.locate("12345", "Heideweg") == ""


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("Landstraße 50-", "Landstr. 49-", "streets.12349: Landstr. 49 also belongs to `area`"),
        ('area = "umland"', 'area = "umlant"', r"natur.prices\[4\].area: There is no grid area 'umlant'"),
        ('name = "Umland"', 'name = "Umland"\npostcodes = [12349]', "12349 also is split"),
        ('name = "Umland"', 'name = "Umland"\npostcodes = [54321]', "54321 is not supplied"),
        ("Landstraße 50-", "Landstraße 50-40", "No house number lies in this range"),
        ("{ ct_per_kwh = 31.00,", "{ from_kwh = 1, ct_per_kwh = 31.00,", r"tariffs.natur.prices\[4\].rates"),
    ],
)
def test_mistakes_name_their_place_in_the_file(tmp_path, old, new, said):
    with pytest.raises(SupplierFileError, match=said):
        edited(tmp_path, old, new)


def test_a_gap_in_a_street_is_a_warning(tmp_path):
    found = findings(edited(tmp_path, "Landstraße 50-", "Landstraße 60-"), date(2026, 12, 18))
    assert [each.message for each in found] == ["Landstraße 50 lies in no area."]


def test_quote_takes_the_address():
    ask = "quote --supplier musterstadt --tariff natur --kwh 3000 --from 2026-01-01 --to 2026-12-31"
    ask += " --json --postcode 12349"
    result = CliRunner().invoke(cli, [*ask.split(), "--street", "Heideweg 2"])
    assert json.loads(result.stdout)["net"] == "1035.00"  # 3,000 x 29.50 ct + 12 x 12.50
    assert "name the street" in CliRunner().invoke(cli, ask.split()).output


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ("--tariff fix --postcode 12349 --street Heideweg", "'fix' has no prices in the grid area Umland"),
        ("--tariff nix --postcode 12349 --street Heideweg", "There is no tariff 'nix'."),
        ("--tariff natur --street Heideweg", "--street needs --postcode"),
    ],
)
def test_an_address_without_a_price_is_explained_in_the_words_that_were_typed(asked, said):
    ask = f"quote --supplier musterstadt --kwh 3000 --from 2026-01-01 --to 2026-12-31 {asked}"
    result = CliRunner().invoke(cli, ask.split())
    assert result.exit_code == 2 and said in result.output

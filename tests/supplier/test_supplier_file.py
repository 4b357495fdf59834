import json
from datetime import date

import pytest

from app.contracts.terms import ContractTerms, terms_in_file
from app.supplier.checks import findings
from app.supplier.loading import SupplierFileError, example_names, load
from app.supplier.starter import write_starter
from tests.support.commands import stromportal

TODAY = date(2026, 12, 18)


@pytest.fixture
def file(tmp_path):
    return write_starter(tmp_path)


def edit(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new, 1))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(file, encoding):
    file.write_bytes(file.read_text().replace("\n", "\r\n").encode(encoding))
    assert load(file) == load("musterstadt")


@pytest.mark.parametrize(
    ("old", "new", "key", "mend"),
    [
        ("gross = 4.90", "gross = 4,90", "line", "with a point"),
        ("from = 2023-01-01", "from = 01.01.2023", "line", "year-month-day"),
        ('state = "NI"', "state = „NI“", "line", "straight quotation marks"),
        ('state = "NI"', 'state = "Niedersachsen"', "company.state", "'NI'"),
        ("window_days = 14", 'window_days = "never"', "readings.window_days", 'from 1 to 365, or "none"'),
        ("window_days", "window_day", "readings.window_day", "Did you mean `window_days`?"),
        ("eur_per_month = 9.00", "eur_month = 9.00", "tariffs.natur.prices[1].rates[1].eur_month", "`eur_per_month`"),
        ('vat_id = "DE123456789"', "", "company.vat_id", "Add it"),
        ('moving_notice = "2 weeks"', 'moving_notice = "2 Wochen"', "terms.moving_notice", '"2 weeks"'),
        ('postcode = "12345"', "postcode = 1067", "company.postcode", "five digits"),
        ("5404 02", "5404 03", "company.iban", "typing error"),
        ("DE98ZZZ", "DE00ZZZ", "company.creditor_id", "Bundesbank"),
        ("{ ct_per_kwh = 29.40", "{ from_kwh = 5, ct_per_kwh = 29.40", "tariffs.natur.prices[1].rates", "begin at 0"),
        ("from = 2025-01-01", "from = 2023-01-01", "tariffs.natur.prices[2].from", "redate"),
        (", ct_per_kwh_nt = 25.00", "", "tariffs.tag-nacht.prices[2].rates[1]", "every rate"),
        ('fuel_mix = "green"', 'fuel_mix = "gruen"', "tariffs.natur.fuel_mix", "green"),
        ("coal = 14.2", "coal = 41.2", "fuel_mix.columns.company", "100"),
        ("gross = 4.90", "gross = 4.90, net = 4.12", "fees.extra_bill", "Keep one"),
        (
            "# codes_of_conduct = [",
            'codes_of_conduct = [{ name = "K", url = "k.de" }, ',
            "ordering.codes_of_conduct[1].url",
            "https",
        ),
        ("documents/agb.md", "agb.pdf", "documents.agb.file", "supplier file's folder"),
    ],
)
def test_a_mistake_is_named_once_with_its_key_and_mend(file, old, new, key, mend):
    edit(file, old, new)
    with pytest.raises(SupplierFileError) as error:
        load(file)
    (found,) = error.value.mistakes
    assert found.key.split(" ")[0] == key
    assert mend in found.mend


def test_check_fails_on_mistakes_only(file):
    assert stromportal("check", "--supplier", "duelmen").exit_code == 0
    file.write_text("#" * 1_000_001)
    result = stromportal("check", "--supplier", file, "--json")
    assert result.exit_code == 1
    assert "1,000 KB" in json.loads(result.stdout)["findings"][0]["mend"]


@pytest.mark.parametrize(
    ("supplier", "overridden"),
    [
        ("bad-lauterberg", set()),
        ("hammelburg", set()),
        ("karlstein", {"terms.moving_notice"}),
        ("eprimo", {"terms.notice", "terms.moving_notice", "payment.debit_countries"}),
        ("duelmen", {"terms.notice", "terms.renewal", "fees.instalment_agreement"}),
    ],
)
def test_terms_that_the_law_overrides(supplier, overridden):
    assert {each.key for each in findings(load(supplier), TODAY) if each.kind == "override"} == overridden


def test_warnings():
    assert findings(load("musterstadt"), TODAY) == []
    assert [each.key for each in findings(load("musterstadt"), date(2027, 7, 1))] == ["fuel_mix.year"]
    assert [each.key for each in findings(load("bad-lauterberg"), TODAY)] == ["fees.reminder"]


@pytest.mark.parametrize(
    ("old", "new", "key", "said"),
    [
        ("origins = {", "# origins = {", "fuel_mix.origins", "no states of origin"),
        ("Norwegen = 35", "Norwegen = 15", "fuel_mix.origins", "add up to 80"),
        ('"grid", ct_per_kwh = 8.10', '"levy", ct_per_kwh = 8.10', "tariffs.natur.prices[3]", "of kind grid"),
        ('"grid", ct_per_kwh = 9.60', '"levy", ct_per_kwh = 9.60', "tariffs.natur.prices[2]", "of kind grid"),
    ],
)
def test_check_names_what_a_bill_would_lack(file, old, new, key, said):
    edit(file, old, new)
    (found,) = findings(load(file), TODAY)
    assert (found.kind, found.key, said in found.message) == ("warning", key, True)


@pytest.mark.parametrize("name", example_names())
def test_no_example_lacks_what_a_bill_must_name(name):
    warned = {each.key for each in findings(load(name), TODAY) if each.kind == "warning"}
    assert warned <= {"fees.reminder", "fuel_mix.year", "terms.price_guarantee_until"}  # as they were printed


@pytest.mark.parametrize("name", example_names())
def test_terms_come_back_from_storage_unchanged(name):
    supplier = load(name)
    for tariff_id in supplier.tariffs:
        terms = terms_in_file(supplier, tariff_id)
        assert ContractTerms.model_validate_json(terms.model_dump_json()).model_dump() == terms.model_dump()

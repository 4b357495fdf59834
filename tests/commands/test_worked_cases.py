import json

import pytest

from tests.support.cases import cases
from tests.support.commands import stromportal


@pytest.mark.parametrize("case", cases("quotes"), ids=lambda case: "-".join(list(case.values())[:4]))
def test_quote(case):
    flags = [f"--{name}={case[name]}" for name in ("supplier", "tariff", "from", "to")]
    flags += [f"--kwh={kwh}" for kwh in case["kwh"].split("+")]
    result = json.loads(stromportal("quote", *flags, "--json").stdout)
    assert [result[name] for name in ("net", "vat", "gross")] == [case[name] for name in ("net", "vat", "gross")]
    assert case["gross"] in stromportal("quote", *flags).stdout


@pytest.mark.parametrize("case", cases("deadlines"), ids=lambda case: "-".join(list(case.values())[:5]))
def test_deadlines(case):
    given = ("supplier", "tariff", "concluded", "supply_from", "on")
    result = stromportal("deadlines", *(f"--{name.replace('_', '-')}={case[name]}" for name in given), "--json")
    assert json.loads(result.stdout) == {name: value or None for name, value in case.items() if name not in given}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tariff": "nature"}, "Known: natur"),
        ({"kwh": "-1"}, "not a whole number"),
        ({"from": "2027-02-30"}, "not a date"),
        ({"to": "2026-01-01"}, "before it begins"),
        ({"from": "2010-01-01"}, "no prices before 2017-03-01"),
        ({"supplier": "hammelburg", "tariff": "dt"}, "2 register(s)"),
        ({"supplier": "nowhere"}, "name an example"),
    ],
)
def test_bad_input_gets_one_message(change, message):
    flags = {"supplier": "bad-lauterberg", "tariff": "natur", "kwh": "1", "from": "2027-01-01", "to": "2027-12-31"}
    result = stromportal("quote", *(f"--{name}={value}" for name, value in (flags | change).items()))
    assert result.exit_code in (1, 2)
    assert message in result.stderr

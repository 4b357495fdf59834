from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.rules import identifiers, typed
from tests.support.cases import cases


@pytest.mark.parametrize("case", cases("malo_ids"), ids=lambda case: case["value"])
def test_market_location_ids(case):
    assert str(identifiers.is_market_location_id(case["value"])) == case["valid"]


@pytest.mark.parametrize("case", cases("creditor_ids"), ids=lambda case: case["value"])
def test_creditor_ids(case):
    assert str(identifiers.is_creditor_id(case["value"])) == case["valid"]


def test_meter_numbers_are_compared_without_spaces_case_or_leading_zeros():
    assert identifiers.number_key("1ebz 0100-000024") == identifiers.number_key("1EBZ0100000024")
    assert identifiers.number_key("00311405") == identifiers.number_key("311 405")


@pytest.mark.parametrize(
    "text", ["012345", "12.345", "12 345", "12\u00a0345", "12345,6", "12345.6", "12.345,67", "12345 kWh", " 12345KWH"]
)
def test_kwh_as_typed(text):
    assert typed.kwh(text) == 12345


@pytest.mark.parametrize("text", ["12,345", "-5", "zwölf", "1e5", "1.2.3", "9" * 9])
def test_kwh_that_is_unclear(text):
    with pytest.raises(typed.Unreadable):
        typed.kwh(text)


@pytest.mark.parametrize("text", ["1.2.27", "01.02.2027", "1. 2. 2027", "1,2,27", "2027-02-01", "01022027"])
def test_dates_as_typed(text):
    assert typed.day(text) == date(2027, 2, 1)


@pytest.mark.parametrize("text", ["01/02/2027", "29.2.27", "1.2.", "1.2.0027"])
def test_dates_that_are_unclear(text):
    with pytest.raises(typed.Unreadable):
        typed.day(text)


@given(st.text(max_size=40) | st.text("0123456789.,- DE@", max_size=30))
def test_any_text_is_read_or_refused_with_a_message(text):
    readers = (typed.kwh, typed.day, typed.postcode, typed.email, typed.phone, identifiers.bank_account)
    for read in readers:
        with suppress(typed.Unreadable):
            assert read(text) is not None

"""Numbers that decide where money and readings go."""

import pytest

from app.rules import identifiers
from app.rules.typed import Unreadable

IBAN = "DE89370400440532013000"


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (identifiers.bank_account, IBAN[:-1], "Ihre Eingabe hat 21"),
        (identifiers.bank_account, "BR15 0000 0000 0000 1093 2840 814 P2", "keine SEPA-Lastschrift"),
        (identifiers.bic, "COBADEFFX", "8 oder 11"),
        (identifiers.bic, "NOTPROVIDED", "8 oder 11"),
        (identifiers.market_location_id, "41373559242", "stimmt nicht"),
        (identifiers.meter_number, "12", "Zählernummer"),
        (identifiers.meter_number, "0000", "Zählernummer"),
    ],
)
def test_what_cannot_be_right_is_refused(read, text, message):
    with pytest.raises(Unreadable, match=message):
        read(text)


def test_what_is_right_is_taken_however_it_is_spaced():
    account = identifiers.bank_account(IBAN)
    assert (account.iban, account.bic[:8], account.bank) == (IBAN, "COBADEFF", "Commerzbank")
    assert identifiers.bic("coba de ff") == "COBADEFF"
    assert identifiers.market_location_id("413 7355 9241") == "41373559241"
    for typed in ("1 ebz01 0000 0024", "Nr. 1EBZ0100000024", "Zählernummer: 1EBZ0100000024"):
        assert identifiers.meter_number(typed) == "1EBZ0100000024"
    assert identifiers.meter_number("NR4711") == "NR4711"


def test_an_iban_is_shown_in_fours_or_by_its_last_four_digits_alone():
    assert identifiers.spaced_iban(IBAN) == "DE89 3704 0044 0532 0130 00"
    assert identifiers.masked_iban(IBAN) == "DE•• •••• 3000"

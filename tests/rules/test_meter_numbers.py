import pytest

from app.rules.identifiers import names_meter


@pytest.mark.parametrize(
    "typed",
    [
        "1 ebz01 0000 0024",
        "00000024",
        "0100000024",
        "Nr. 1EBZ0100000024",
        "Zähler-Nr.: 0000 0024",
        "Zählernummer 1EBZO1OOOOOO24",
        "No. 1EBZ0100000024",
        "S/N 0100000024",
    ],
)
def test_a_meter_is_named_as_people_read_it(typed):
    assert names_meter(typed, "1EBZ0100000024")


@pytest.mark.parametrize("typed", ["", "Nr.", "24", "0000024", "Nr. 000024", "00000025", "1EBZ0100", "1ESY0100000024"])
def test_too_little_or_another_number_names_no_meter(typed):
    assert not names_meter(typed, "1EBZ0100000024")


def test_a_short_number_is_given_whole_and_a_missing_one_never_fits():
    assert names_meter("Nr. 4711", "004711")
    assert names_meter("NO4711", "NO4711")
    assert names_meter("1LOG0012345678", "1LOG0012345678")
    assert not names_meter("711", "4711")
    assert not any(names_meter(typed, "") for typed in ("", "0", "O", "Nr."))

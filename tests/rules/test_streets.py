import pytest

from app.rules.streets import split


@pytest.mark.parametrize(
    ("typed", "street", "number"),
    [
        ("Lindenweg 12a", "Lindenweg", "12a"),
        ("Lindenweg 12 A", "Lindenweg", "12 A"),
        ("Lindenweg12a", "Lindenweg", "12a"),
        ("Lindenweg, 12", "Lindenweg", "12"),
        ("Lindenweg Nr. 12", "Lindenweg", "12"),
        ("Hauptstr.5", "Hauptstr.", "5"),
        ("Am Ring 3/1", "Am Ring", "3/1"),
        ("Am Ring 12 - 14", "Am Ring", "12 - 14"),
        ("Am Ring 12a-c", "Am Ring", "12a-c"),
        ("Dorfstraße 7 1/2", "Dorfstraße", "7 1/2"),
        ("Straße des 17. Juni 4", "Straße des 17. Juni", "4"),
        ("1. Querstraße 5", "1. Querstraße", "5"),
        ("12a Lindenweg", "Lindenweg", "12a"),
        ("B 4 7-9", "B 4", "7-9"),
        ("B4 7", "B4", "7"),
        ("Straße 12 4", "Straße 12", "4"),
        ("An der B 96 3", "An der B 96", "3"),
    ],
)
def test_a_house_number_is_split_off(typed, street, number):
    assert split(typed) == (street, number)


@pytest.mark.parametrize(
    "typed", ["", "12", "12 14", "Straße des 17. Juni", "1. Querstraße", "B 4", "Straße 12", "An der B 96"]
)
def test_a_street_keeps_its_own_number(typed):
    assert split(typed) == (typed, "")


def test_a_typed_house_number_wins_and_is_not_doubled():
    assert split("Lindenweg 12a", "12 A") == ("Lindenweg", "12 A")
    assert split("Siedlung 2", "7") == ("Siedlung 2", "7")

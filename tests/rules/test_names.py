import pytest

from app.rules.names import Name, likeness


def name(text):
    first, _bar, last = text.partition("|")
    return Name(first, last) if last else Name(company=first)


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("Käthe|Großmann", "KAETHE|Grossmann", "same"),
        ("Hans-Peter|Müller", "Hans Peter|Mueller", "same"),
        ("Bäckerei Korn GmbH", "Baeckerei Korn GmbH", "same"),
        ("Stefan|Meier", "Stephan|Meyer", "spelling"),
        ("Eirka|Müller", "Erika|Müller", "spelling"),
        ("Erika|Müler", "Erika|Müller", "spelling"),
        ("Erika|Schmitt", "Erika|Schmidt", "spelling"),
        ("Müller|Erika", "Erika|Müller", "spelling"),
        ("Erika Maria|Müller", "Erika|Müller", "spelling"),
        ("Bäckerei Kron GmbH", "Bäckerei Korn GmbH", "spelling"),
        ("E.|Müller", "Erika|Müller", "incomplete"),
        ("|Müller", "Erika|Müller", "incomplete"),
        ("|Müller", "|Müller", "incomplete"),
        ("Maria|Müller", "Mario|Müller", "other"),
        ("Paul|Müller", "Paula|Müller", "other"),
        ("Anna|Müller", "Hanna|Müller", "other"),
        ("Lena|Müller", "Lina|Müller", "other"),
        ("Hans|Müller", "Hans-Peter|Müller", "other"),
        ("Erika|Müller", "Erika|Schulz", "other"),
        ("Min|Li", "Min|Lu", "other"),
        ("|Müller", "|Möller", "other"),
        ("Solarpark 1 GmbH", "Solarpark 2 GmbH", "other"),
        ("Korn Verwaltung KG", "Korn Verwaltung AG", "other"),
        ("Korn", "|Korn", "other"),
    ],
)
def test_a_spelling_is_told_from_another_person(one, other, expected):
    assert likeness(name(one), name(other)) == likeness(name(other), name(one)) == expected

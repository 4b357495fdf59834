"""A file of invented contracts for `musterstadt`, of any size."""

import random

from schwifty import IBAN

from tests.support.files import HEADER

_SYLLABLES = (
    "ber",
    "mann",
    "schu",
    "lin",
    "kow",
    "ski",
    "mül",
    "ler",
    "han",
    "sen",
    "ott",
    "wag",
    "ner",
    "yil",
    "dorf",
)


def surname(number):
    return "".join(random.Random(number).choices(_SYLLABLES, k=3)).capitalize()


def write_town(path, count):
    """All are billed on 31 December, so that one run takes them all."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f"{HEADER}\n")
        for number in range(count):
            iban = IBAN.generate("DE", "37040044", str(number))
            file.write(
                f"{3_000_000 + number:08d};{500_000 + number};Kim;{surname(number)};{surname(number % 700)}weg;"
                f"{number // 700 + 1};12345;Musterstadt;k{number}@example.org;natur;10.11.2023;01.01.2024;"
                f"1EBZ{number:010d};20000;30.11.2026;3000;95,00;{iban};M{number};10.11.2023;\n"
            )

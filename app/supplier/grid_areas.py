"""Grid areas. Each has its own operators, and its own variant of every tariff that has prices for it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from app.rules import streets, stretches
from app.rules.stretches import Stretch
from app.supplier.tariffs import Tariff
from app.supplier.values import Postcode

# The area of the file's own `[grid_operator]`.
HOME = ""
MOST_SUGGESTIONS = 3


def _stretch(value: object) -> Stretch:
    if isinstance(value, Stretch):
        return value
    if not isinstance(value, str) or len(value) > 100:
        raise ValueError("write a street's name in quotes, at most 100 characters")
    return Stretch.parse(value)


Streets = dict[
    Postcode,
    Annotated[
        tuple[Annotated[Stretch, PlainValidator(_stretch), PlainSerializer(str)], ...],
        Field(min_length=1, max_length=5000),
    ],
]
# By street as it is compared: its stretches, each with its area.
Directory = dict[str, list[tuple[Stretch, str]]]


@dataclass(frozen=True)
class Unplaced:
    """What must be asked before an address has an area. `like` are the known streets that it may mean."""

    lack: Literal["street", "known_street", "number", "known_number"]
    like: tuple[str, ...] = ()


def variant_id(tariff_id: str, area: str) -> str:
    """No key of the file has a point, so it can never be another tariff's."""
    return f"{plain_id(tariff_id)}.{area}" if area else plain_id(tariff_id)


def plain_id(tariff_id: str) -> str:
    return tariff_id.partition(".")[0]


def expanded(tariffs: Mapping[str, Tariff]) -> tuple[dict[str, Tariff], dict[str, list[int]]]:
    """A tariff for each area that its sheets name, the home area's first; and each sheet's number in the file."""
    variants, numbers = {}, dict[str, list[int]]()
    for tariff_id, tariff in tariffs.items():
        for area in dict.fromkeys(sheet.area for sheet in tariff.prices):
            key = variant_id(tariff_id, area)
            numbers[key] = [number for number, sheet in enumerate(tariff.prices, 1) if sheet.area == area]
            sheets = tuple(tariff.prices[number - 1].model_copy(update={"area": HOME}) for number in numbers[key])
            variants[key] = Tariff(**dict(tariff) | {"area": area, "prices": sheets})
    return dict(sorted(variants.items(), key=lambda each: each[1].area != HOME)), numbers


def key_in_file(key: str, numbers: Mapping[str, list[int]]) -> str:
    """Where a key of an area's tariff is written."""
    for tariff_id in sorted(numbers, key=len, reverse=True):
        if match := re.fullmatch(rf"tariffs\.{re.escape(tariff_id)}(?:\.prices\[([0-9]+)\])?(\..*)?", key):
            sheet = f".prices[{numbers[tariff_id][int(match[1]) - 1]}]" if match[1] else ""
            return f"tariffs.{plain_id(tariff_id)}{sheet}{match[2] or ''}"
    return key


def by_street(directory: Directory, street: str, house_number: str) -> str | Unplaced:
    """Only another spelling counts as the same street. What is merely like one is offered, never taken."""
    street = " ".join(street.split())
    if stretches.compared(street) not in directory:
        street, house_number = streets.split(street, house_number)
    if not (key := stretches.compared(street)):
        return Unplaced("street")
    if key not in directory:
        begun = [each for each in directory if len(key) > 2 and each.startswith(key)]
        like = list(dict.fromkeys([*get_close_matches(key, directory, MOST_SUGGESTIONS, 0.75), *begun]))
        return Unplaced("known_street", tuple(directory[each][0][0].street for each in like[:MOST_SUGGESTIONS]))
    if whole := [area for stretch, area in directory[key] if stretch.is_whole]:
        return whole[0]
    if not (numbers := stretches.house_numbers(house_number)):
        return Unplaced("number")
    areas = {next((area for each, area in directory[key] if number in each.numbers), None) for number in numbers}
    area = areas.pop()
    return Unplaced("known_number") if areas or area is None else area

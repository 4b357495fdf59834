"""Telling the house number from the street where both were typed, or autofilled, into one field."""

import re

_NUMBER = r"[0-9]{1,4}(?: ?[A-Za-z])?(?: ?[-–/+] ?(?:[0-9]{1,4}(?: ?[A-Za-z])?|[A-Za-z])| [1-9]/[1-9])?"
_NUMBER_LAST = re.compile(rf"(?P<street>.*?[^\W_]\.?)(?:,? (?:Nr\.? ?)?|,|(?<![0-9]))(?P<number>{_NUMBER})")
_NUMBER_FIRST = re.compile(r"(?P<number>[0-9]{1,4}[A-Za-z]?(?:[-–/][0-9]{1,4}[A-Za-z]?)?),? (?P<street>[^\W\d_].+)")
# A number that follows one of these is the street's own: Mannheim's square B 4, Berlin's Straße 12, An der B 96.
_AWAITS_ITS_NUMBER = re.compile(r"(?:.* )?[A-Z]|(?i:(?:bundes|landes|kreis|plan)?(?:stra(?:ß|ss)e|str\.?)|weg)")


def split(street: str, house_number: str = "") -> tuple[str, str]:
    """The street and the house number. What is doubtful stays as it was typed."""
    match = _NUMBER_LAST.fullmatch(street) or _NUMBER_FIRST.fullmatch(street)
    if match is None or _AWAITS_ITS_NUMBER.fullmatch(match["street"]) or not re.search(r"[^\W\d_]", match["street"]):
        return street, house_number
    if house_number and _compared(house_number) != _compared(match["number"]):
        return street, house_number
    return match["street"], house_number or match["number"]


def _compared(number: str) -> str:
    return number.replace(" ", "").casefold()

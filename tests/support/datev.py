"""Reads booking batches strictly and posts them as DATEV would. It shares no code with the portal."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from hashlib import sha256

HEADER = re.compile(
    r'"EXTF";700;21;"Buchungsstapel";13;(?P<made>\d{17});;"RE";"";"";(?P<adviser>\d{4,7});(?P<client>[1-9]\d{0,4});'
    r'(?P<year>\d{8});(?P<length>[4-8]);(?P<first>\d{8});(?P<last>\d{8});"(?P<label>[^"]{1,30})";"";1;0;0;"EUR";;"";;;'
    r'"(?P<chart>03|04)";;;"";""'
)
# Of the 125 published names, joined by semicolons.
NAMES_DIGEST = "098f89c80237a74bfa03dd3e1f4bb5cf2ecc8157fb4ee373626bdd70a0966cf7"
FIELD = re.compile(r'("(?:[^"\x00-\x1f]|"")*"|[^;"]*);')
TEXT_COLUMNS = {2, 3, 6, 9, 11, 12, 14, 16, *range(20, 39), 40, 42, *range(48, 88), 91, 95, 96, 98, 102, 103, 105, 107}
TEXT_COLUMNS |= {109, 110, 112, 118, 120, 121, 123}
USED_COLUMNS = {1, 2, 7, 8, 9, 10, 11, 14, 114}
# The accounts that work out VAT themselves, with their rates.
AUTOMATIC = {
    "03": {8400: 19, 1718: 19, 8720: 19, 2406: 19, 8340: 16, 1717: 16},
    "04": {4400: 19, 3272: 19, 4720: 19, 6936: 19, 4340: 16, 3270: 16},
}
VAT_ACCOUNTS = {"03": {19: 1776, 16: 1775}, "04": {19: 3806, 16: 3805}}
KEYS = {"3": 19, "5": 16}
WITHOUT_AUTOMATIC = "40"


@dataclass(frozen=True)
class Row:
    """`cents` are positive where `account` is debited."""

    cents: int
    account: int
    contra: int
    key: str
    day: date
    document: str
    text: str


@dataclass(frozen=True)
class Batch:
    header: dict
    rows: list


def read(content):
    *lines, rest = content.decode("cp1252").split("\r\n")
    assert not rest, "the last line has no end"
    header = HEADER.fullmatch(lines[0]).groupdict()
    assert lines[0].count(";") == 30
    assert sha256(lines[1].encode()).hexdigest() == NAMES_DIGEST
    datetime.strptime(header["made"] + "+0100", "%Y%m%d%H%M%S%f%z")
    year, first, last = (date.fromisoformat(header[name]) for name in ("year", "first", "last"))
    assert year <= first <= last < year.replace(year=year.year + 1), "not one financial year"
    assert int(header["adviser"]) >= 1001
    assert 1 <= len(lines) - 2 <= 99_999
    rows = [_row(line, year, int(header["length"])) for line in lines[2:]]
    assert all(first <= row.day <= last for row in rows)
    return Batch(header, rows)


def _row(line, year, length):
    raw = FIELD.findall(line + ";")
    assert (";".join(raw), len(raw)) == (line, 125)
    column = {}
    for number, field in enumerate(raw, 1):
        assert field.startswith('"') == (number in TEXT_COLUMNS), f"column {number} of {line}"
        column[number] = field[1:-1].replace('""', '"') if number in TEXT_COLUMNS else field
        assert number in USED_COLUMNS or not column[number]
    assert re.fullmatch(r"(0|[1-9]\d{0,9}),\d\d", column[1])
    cents = int(column[1].replace(",", "")) * {"S": 1, "H": -1}[column[2]]
    assert cents
    assert all(re.fullmatch(rf"[1-9]\d{{0,{length}}}", column[number]) for number in (7, 8))
    assert column[7] != column[8]
    assert re.fullmatch(r"\d{4}", column[10])
    day, month = int(column[10][:2]), int(column[10][2:])
    assert re.fullmatch(r"[A-Za-z0-9$&%*+/-]{1,36}", column[11])
    assert 1 <= len(column[14]) <= 60
    assert not any(column[number].startswith(("=", "+", "-", "@")) for number in (11, 14))
    assert column[114] == "0"
    when = date(year.year + ((month, day) < (year.month, year.day)), month, day)
    return Row(cents, int(column[7]), int(column[8]), column[9], when, column[11], column[14])


def post(batches):
    """Each account's balance in cents, debit positive."""
    balances = Counter()
    for batch in batches:
        chart, scale = batch.header["chart"], 10 ** (int(batch.header["length"]) - 4)
        automatic = {number * scale: percent for number, percent in AUTOMATIC[chart].items()}
        for row in batch.rows:
            balances[row.account] += row.cents
            balances[row.contra] -= row.cents
            taxed = [(account, automatic[account]) for account in (row.account, row.contra) if account in automatic]
            assert len(taxed) < 2, f"two automatic accounts in {row}"
            if row.key == WITHOUT_AUTOMATIC:
                assert taxed, f"nothing to switch off in {row}"
                continue
            if row.key:
                assert not taxed, f"a tax key on an automatic account in {row}"
                taxed = [(row.contra, KEYS[row.key])]
            for account, percent in taxed:
                gross = row.cents if account == row.account else -row.cents
                vat = int((Decimal(gross) * percent / (100 + percent)).quantize(1, ROUND_HALF_UP))
                balances[account] -= vat
                balances[VAT_ACCOUNTS[chart][percent] * scale] += vat
    return balances

"""The batch's format, the accounts, and each kind of movement's bookings."""

from dataclasses import replace
from datetime import UTC, date, datetime
from typing import get_args

import pytest

from app.accounting import kinds
from app.accounting.datev import bookings
from app.accounting.models import Movement
from app.formats import datev
from app.rules.money import VAT_PERCENT_FROM
from app.supplier.accounting import Accounting
from app.supplier.accounting_checks import accounting_mistakes
from tests.support.datev import post, read

DAY = date(2027, 2, 3)
HEADING = datev.Heading(
    1001, 1, date(2026, 7, 1), 4, "03", date(2027, 2, 1), date(2027, 2, 28), "Strom", datetime(2027, 3, 1, tzinfo=UTC)
)
BOOKING = datev.Booking(-5, 1410, 1200, DAY, "R-1", "Zahlung")
TAXED = ("bill", "fee", "write_off", "goodwill", "bonus", "instalment", "old_instalment", "deducted")


def written(*groups, **heading):
    return [read(b"".join(file)) for file in datev.files(replace(HEADING, **heading), groups)]


def movement(kind, gross, percent=0, vat=0, **more):
    known = {"day": DAY, "moved_date": DAY, "account": "4711", "document": "B1", "tariff": "", "kwh": 0}
    return Movement(kind=kind, gross=gross, percent=percent, vat=vat, **known | more)


def booked(books, *movements):
    groups = (bookings.of_movement(books, each) for each in movements)
    return written(*groups, chart=books.chart[3:], account_length=books.account_length)


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ('Müller; "Söhne" €', 'Müller; "Söhne" €'),
        ("\t=SUMME(A1)", "'=SUMME(A1)"),
        ("＝1+1", "'=1+1"),
        ("eins\r\nzwei\x00drei\x85vier\u2028fünf\x7f", "eins zwei drei vier fünf"),
        ("Łukasz Şahin Mu\u0308ller\u200b Иван", "Lukasz Sahin Müller Ivan"),
        ("x" * 59 + '""', "x" * 59 + '"'),
        ("Щ" * 60, "Shch" * 15),
    ],
)
def test_text_stays_text(text, kept):
    (batch,) = written([replace(BOOKING, text=text, document="-Rü 1;" + "9" * 40)])
    assert [(row.text, row.document) for row in batch.rows] == [(kept, "Ru-1-" + "9" * 31)]


def test_a_full_file_ends_before_a_movement_that_does_not_fit():
    groups = [[BOOKING] * 99_997, [], [BOOKING], [BOOKING] * 2, [BOOKING]]
    assert [sum(part.count(b"\r\n") for part in file) - 2 for file in datev.files(HEADING, groups)] == [99_998, 3]


@pytest.mark.parametrize("books", [Accounting(), Accounting(chart="SKR04", account_length=6)], ids=["03", "04"])
def test_every_movement_is_posted_to_the_cent_however_datev_rounds(books):
    def balance(*names):
        return sum(posted[number] for number in {books.numbers[name] for name in names})

    rates = {percent for _day, percent in VAT_PERCENT_FROM}
    for kind in get_args(kinds.Kind):
        untaxed = () if kind in TAXED[4:] else ((0, 0),)
        taxed = [(each, 100 * each + off) for each in rates for off in (0, 1, -2)] if kind in TAXED else ()
        for (percent, vat), sign in ((each, sign) for each in (*untaxed, *taxed) for sign in (1, -1)):
            moved = movement(kind, sign * (10_000 + 100 * percent), percent, sign * vat, settles={"R-1": 3})
            posted = post(booked(books, moved))
            assert balance("receivables") == kinds.RECEIVABLES.get(kind, 0) * moved.gross, moved
            assert balance("bank") == kinds.BANK.get(kind, 0) * moved.gross, moved
            assert -balance("deposits") == kinds.DEPOSITS.get(kind, 0) * moved.gross, moved
            assert -balance("instalments_19", "instalments_16") == kinds.INSTALMENTS.get(kind, 0) * moved.net, moved
            assert -balance(f"vat_{percent or 19}") == kinds.VAT.get(kind, 0) * moved.vat, moved
            revenue = balance("revenue_19", "revenue_16", "fees_0", "goodwill_19", "goodwill_16")
            assert -revenue == kinds.REVENUE.get(kind, 0) * moved.net, moved


def test_own_accounts_and_a_late_payment_of_two_claims():
    books = Accounting(accounts={"receivables": 10000, "revenue_19": 8200}, with_tax_key=(8200,))
    assert not list(accounting_mistakes(books))
    bill = movement("bill", 11_900, 19, 1901, document="R-1", tariff="Öko")
    payment = movement("payment", 12_500, settles={"R-1": 11_900, "B7": 150}, moved_date=date(2027, 1, 29))
    (batch,) = booked(books, bill, payment)
    assert [(row.cents, row.account, row.contra, row.key, row.document, row.text) for row in batch.rows] == [
        (11_900, 10000, 8200, "3", "R-1", "Rechnung 4711 Öko"),
        (-1, 1776, 8200, "", "R-1", "USt-Rundung Rechnung 4711 Öko"),
        (-150, 10000, 1200, "", "B7", "Zahlung 4711 vom 29.01.2027"),
        (-11_900, 10000, 1200, "", "R-1", "Zahlung 4711 vom 29.01.2027"),
        (-450, 10000, 1200, "", "B1", "Zahlung 4711 vom 29.01.2027"),
    ]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"accounts": {"bnak": 1210}}, "Did you mean `bank`?"),
        ({"accounts": {"bank": 12000}}, "more than 4 digits"),
        ({"accounts": {"receivables": 70000}}, "more than 4 digits"),
        ({"accounts": {"fees_0": 8400}}, "takes 19 % VAT"),
        ({"accounts": {"bank": 1410}}, "also the account for `receivables`"),
        ({"accounts": {"unmatched": 1200}}, "also the account for `bank`"),
        ({"accounts": {"deposits": 1776}}, "also the account for `vat_19`"),
        ({"accounts": {"revenue_19": 8200, "revenue_16": 8200}}, "The VAT differs"),
        ({"with_tax_key": (8400,)}, "works out VAT itself"),
        ({"with_tax_key": (8200,)}, "Nothing is booked to 8200"),
    ],
)
def test_accounts_that_would_be_booked_wrongly_are_named(keys, said):
    assert said in str(next(accounting_mistakes(Accounting(**keys))))

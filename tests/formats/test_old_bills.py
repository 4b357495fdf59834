"""The old system's table as people save it, and which of its bills is held against which of ours."""

from datetime import date
from io import BytesIO

import pytest

from app.exchange import old_bills
from app.exchange.comparison import Billed, pairs
from app.exchange.report import Report
from app.platform.errors import Refused
from app.platform.rendering import stamping
from app.rules.periods import Period
from app.rules.typed import Unreadable


def read(text):
    return old_bills.read(BytesIO(text.encode()), Report())


@pytest.mark.parametrize(
    "text",
    [
        "Vertragskonto;Von;Bis;Betrag\n0701;01.01.2026;31.12.2026;1.234,50 €\n",
        'Contract,From,To,Amount\n701,2026-01-01,2026-12-31,"1,234.50"\n',
        "Vertrag;Zeitraum;Brutto\n701;01.01.2026-31.12.2026;1234,5\n",
        "Vertrag;Zeitraum;Brutto\n701;1.1.26 bis 31.12.26;1234,5\n",
        "Vertrag;Zeitraum;Brutto\n701;2026-01-01 - 2026-12-31;1234,5\n",
        "Vertrag;Jahr;Brutto\n701;2026;999,00\n701;2026;-999,00\n701;2026;1234,50\n",
    ],
)
def test_the_same_bill_in_any_spelling(text):
    (bill,) = read(text)
    facts = [bill[name] for name in ("number_key", "first_date", "last_date", "cents")]
    assert facts == ["701", date(2026, 1, 1), date(2026, 12, 31), 123450]


@pytest.mark.parametrize(
    "text",
    [
        "Vertrag;Von;Betrag\n701;01.01.2026;5,00\n",
        "Vertrag;Von;Bis;Betrag\n701;01.01.2026;31.12.2025;5,00\n",
        "Vertrag;Von;Bis;Betrag (netto)\n701;01.01.2026;31.12.2026;5,00\n",
        "Vertrag;Zeitraum;Betrag\n701;Frühjahr;5,00\n",
        "Vertrag;Jahr;Betrag\n",
    ],
)
def test_what_cannot_be_compared_is_refused(text):
    with pytest.raises((Refused, Unreadable)):
        read(text)


def billed(first, last, cents):
    return Billed(Period(date.fromisoformat(first), date.fromisoformat(last)), cents, None)


def test_bills_are_paired_by_their_periods():
    year, late = billed("2026-01-01", "2026-12-31", 30), billed("2026-01-01", "2027-01-02", 31)
    halves = [billed("2026-01-01", "2026-06-30", 10), billed("2026-07-01", "2026-12-31", 20)]
    following = billed("2027-01-01", "2027-12-31", 40)
    assert list(pairs([year], halves)) == list(pairs(halves, [year])) == [(year, year)]
    assert list(pairs([year], halves[:1])) == [(year, halves[0])]
    assert list(pairs([late], [year, following])) == [(late, year), (None, following)]
    assert list(pairs([late], [following])) == [(late, None), (None, following)]


def test_a_pdf_that_cannot_be_stamped_is_withheld():
    assert stamping.stamped(b"%PDF-1.7 Rechnung") == stamping.blank_stamp()

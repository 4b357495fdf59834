"""A statement with a transfer for each contract, which names its account."""

from app.platform.clock import local_date
from tests.bench.pieces.statement import book
from tests.bench.town import FIRST_ACCOUNT
from tests.support import bank


def set_up(town):
    portal = town.open_on_its_day()
    day = local_date(portal.clock())
    lines = [bank.Line("95.00", day, f"{FIRST_ACCOUNT + number}", name="Kim") for number in range(1, town.count + 1)]
    town.file.with_suffix(".xml").write_bytes(bank.camt(portal.supplier.company.iban, lines))


def work(town):
    return f"{book(town)} lines"

"""A few contracts whose instalments are at the bank, on the day that it collects them."""

from decimal import Decimal

from sqlmodel import select

from app.billing import instalments
from app.collection import runs
from app.contracts.models import Contract
from app.payments.models import Instruction
from app.platform.clock import local_instant
from tests.bench.town import table
from tests.support import bank
from tests.support.files import take_over


def debits_of_town(site, count):
    take_over(site, "".join(table(count, site.today)))
    contracts = site.rows(select(Contract))
    site.now = local_instant(max(site.today, contracts[0].next_instalment_date - instalments.BOOK_AHEAD), 10)
    with site.portal.transaction() as ctx:
        for contract in contracts:
            instalments.book_due(ctx, contract.id)
        runs.mark_sent(ctx, runs.create(ctx, "debit"))
    debits = site.rows(select(Instruction).order_by(Instruction.id))
    assert len(debits) == count
    site.now = local_instant(debits[0].day, 10)
    return debits


def sum_of(debits):
    return bank.Line(str(Decimal(sum(each.cents for each in debits)) / 100), debits[0].day, debits[0].batch, name="")

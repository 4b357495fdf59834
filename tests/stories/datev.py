"""The DATEV batches, posted by a reader of their own, against the close, the bills and the model bank."""

from collections import Counter

from sqlmodel import select

from app.accounting import figures, kinds, months
from app.accounting.datev import batches
from app.billing.models import Bill
from tests.support import datev

# SKR03, with 1 for a balance that is a debit.
BALANCES = (
    (kinds.RECEIVABLES, "gross", 1, (1410,)),
    (kinds.BANK, "gross", 1, (1200,)),
    (kinds.UNMATCHED, "gross", -1, (1590,)),
    (kinds.DEPOSITS, "gross", -1, (1732,)),
    (kinds.INSTALMENTS, "net", -1, (1718, 1717)),
    (kinds.REVENUE, "net", -1, (8400, 8340, 2742, 8720, 8700)),
    (kinds.VAT, "vat", -1, (1776, 1775)),
    ({"write_off": 1}, "net", 1, (2406, 2400)),
)


def posted_like_the_close(portal):
    """Returns the balances at the end."""
    read = []
    with portal.reading() as ctx:
        for month in months.all_months(ctx):
            own = [datev.read(b"".join(content)) for _name, content in batches.of_month(ctx, month)]
            posted, close = datev.post(own), figures.of_month(ctx, month)
            for signs, amount, side, accounts in BALANCES:
                wanted = getattr(close.change(signs), amount)
                assert side * sum(posted[each] for each in accounts) == wanted, f"{accounts} in {month}"
            read += own
        billed = {
            bill.number: -bill.statement.gross if bill.reverses_id else bill.statement.gross
            for bill in ctx.db.exec(select(Bill))
        }
    booked = Counter()
    for row in (row for batch in read for row in batch.rows if row.text.startswith("Rechnung")):
        booked[row.document] += row.cents
    assert booked == Counter(billed)
    return datev.post(read)


def datev_agrees_with_the_close_and_the_bank(world):
    balances = posted_like_the_close(world.portal)
    # The model bank counts the customers' money, which is the account's before the bank's own charges.
    assert balances[1200] + balances[4970] == sum(world.bank.kept.values())
    assert [balances[each] for each in (1718, 1717, 1590)] == [0, 0, 0], "instalments or unmatched money are left"

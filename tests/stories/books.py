"""Months are closed as a life goes on, and the books are held against the ledger, the bills and the bank."""

from sqlmodel import col, func, select

from app.accounting import closing, figures, kinds, months, open_items, posting
from app.accounting.models import Movement
from app.billing.models import Bill
from app.collection.models import BankLine
from app.contracts.models import Contract
from app.payments import ledger
from app.rules.periods import DAY, add_months
from tests.stories.datev import datev_agrees_with_the_close_and_the_bank

BALANCES = (kinds.RECEIVABLES, kinds.INSTALMENTS, kinds.DEPOSITS, kinds.UNMATCHED)


def keep(world, closed):
    """`closed` has each closed month's figures and number of movements, as they were first seen."""
    last = add_months(world.today.replace(day=1), -1)
    with world.portal.reading() as ctx:
        due = closing.next_month(ctx) <= last
    if not due:
        posting.catch_up(world.portal)
    newly = closing.close_through(world.portal, last, by="admin@example.org") if due else []
    with world.portal.reading() as ctx:
        for month in newly:
            closed[month] = _as_stored(ctx, month)
            now, before = closed[month][0], closed.get(add_months(month, -1))
            assert [now.start(each).gross for each in BALANCES] == [
                before[0].end(each).gross if before else 0 for each in BALANCES
            ]
            assert sum(now.ages.values()) == now.end(kinds.RECEIVABLES).gross
        receivables_are_the_ledgers(ctx)


def _as_stored(ctx, month):
    return figures.of_month(ctx, month), ctx.db.scalar(select(func.count(Movement.id)).where(months.within(month)))


def receivables_are_the_ledgers(ctx):
    bills = ctx.db.exec(select(Bill).where(col(Bill.reverses_id).is_(None), col(Bill.reversed).is_(False)))
    deducted, owed, held = {key for bill in bills for key in bill.instalment_ids}, 0, 0
    for contract in ctx.db.exec(select(Contract)):
        account = ledger.account_of(ctx, contract)
        returned = {each.settles_id for each in account.standing if each.kind == "deposit"}
        asked = [each for each in account.standing if each.kind in ("instalment", "deposit") and each.cents > 0]
        asked = [each for each in asked if each.id not in deducted | returned]
        owed += account.balance - sum(map(account.open_of, asked))
        paid = (pair for each in asked for pair in account.cleared_with(each))
        held += sum(cents for credit, cents in paid if credit.kind != "dropped")
    now = figures.of_month(ctx, months.all_months(ctx)[-1])
    assert now.end(kinds.RECEIVABLES).gross == owed
    assert now.end(kinds.INSTALMENTS).gross + now.end(kinds.DEPOSITS).gross == held
    assert sum(item.cents for item in open_items.on(ctx, months.last_day(now.month))) == owed
    waiting = ctx.db.exec(select(BankLine).where(BankLine.state == "waiting", BankLine.doubt != "outgoing"))
    assert now.end(kinds.UNMATCHED).gross == sum(line.payment.cents for line in waiting)


def wind_up(world, closed):
    with world.portal.reading() as ctx:
        world.today = months.last_day(months.all_months(ctx)[-1]) + DAY
    world.run_daily()
    keep(world, closed)
    with world.portal.reading() as ctx:
        assert {month: _as_stored(ctx, month) for month in closed} == closed
    for check in AT_THE_END:
        check(world)


def vat_is_counted_once(world):
    with world.portal.reading() as ctx:
        last = figures.of_month(ctx, months.all_months(ctx)[-1])
        bills = ctx.db.exec(select(Bill).where(col(Bill.reverses_id).is_(None), col(Bill.reversed).is_(False))).all()
        statements = [bill.statement for bill in bills]
    held, billed = last.end(kinds.INSTALMENTS), last.end({"bill": 1})
    assert (held.net, held.vat) == (0, 0)
    assert (billed.net, billed.gross) == (sum(e.net for e in statements), sum(e.gross for e in statements))
    assert sum(each.kwh for each in last.before + last.sums) == sum(sum(each.kwh) for each in statements)


AT_THE_END = [vat_is_counted_once, datev_agrees_with_the_close_and_the_bank]

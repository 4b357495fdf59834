"""The daily run on the day that it books everyone's instalment."""

from app import daily
from app.billing.instalments import BOOK_AHEAD
from app.contracts.models import Contract


def set_up(town):
    with town.open().reading() as ctx:
        town.move_to(max(town.today, ctx.db.get(Contract, town.count).next_instalment_date - BOOK_AHEAD))


def work(town):
    outcomes = daily.run(town.open_on_its_day())
    assert not any(outcome.failed for outcome in outcomes.values()), outcomes
    return f"{outcomes['instalments booked'].done} booked"

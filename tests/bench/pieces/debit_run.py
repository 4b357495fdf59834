"""The debit run for everyone's instalment."""

from app.collection import runs

NEEDS = ("instalments",)


def work(town):
    portal = town.open_on_its_day()
    with portal.transaction() as ctx:
        return f"{runs.create(ctx, 'debit').count} debits"

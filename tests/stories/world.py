"""One portal without its server and worker, the people it supplies, and a clock that only the story moves."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache

from app import daily
from app.contracts.queries import contract_by_id, locked_contract
from app.demo.stage import CLERK
from app.platform.clock import local_instant
from app.platform.context import Portal
from app.platform.errors import Refused
from app.settings import InventedSettings
from app.supplier.loading import load
from tests.stories.bank import Bank
from tests.stories.meter import Place
from tests.stories.witness import Witness

load_example = cache(load)


@dataclass
class Tenant:
    """One contract as its customer knows it.

    `pays` is "debit", "standing order", "when due" or "never". `brought` is what an import credited, in cents.
    """

    contract_id: int
    account: str
    place: Place
    pays: str
    reads: bool
    first_day: date | None = None
    brought: int = 0
    goodwill: int = 0
    sent_for: Counter = field(default_factory=Counter)


class World:
    def __init__(self, engine, folder, supplier, today):
        settings = InventedSettings(
            data=folder, supplier=supplier, base_url="http://localhost", secret="0123456789abcdef" * 2
        )
        self.today = today
        self.portal = Portal(settings, load_example(supplier), engine, lambda: local_instant(self.today, 10))
        # Nobody else writes here, so the daily run need not pause for them.
        self.portal.let_others_write = lambda: None
        self.supplier, self.tenants, self.places = self.portal.supplier, [], []
        self.bank, self.witness = Bank(self.supplier.company.iban), Witness()
        # A start reading that comes only at the end has every bill corrected, which may hide a fault.
        self.starts_known = False
        # By kind of run: how the clerk makes the next one, if not in one transaction.
        self.next_runs = {}
        self.posting_delay = timedelta(0)
        self.refusals, self.last_statement, self.messages_sent = [], None, 0

    @contextmanager
    def acting(self, actor=CLERK):
        """One request. The portal may refuse it, and then nothing has happened."""
        try:
            with self.portal.transaction(actor) as ctx:
                yield ctx
                self.witness.look(ctx)
        except Refused as refusal:
            self.refusals.append(f"{self.today}: {refusal.message}")

    @contextmanager
    def acting_on(self, tenant, actor=CLERK):
        with self.acting(actor) as ctx:
            yield ctx, locked_contract(ctx, tenant.contract_id)

    @contextmanager
    def looking_at(self, tenant):
        with self.portal.reading() as ctx:
            yield ctx, contract_by_id(ctx, tenant.contract_id)

    def run_daily(self):
        outcomes = daily.run(self.portal, housekeeping=False)
        assert not [name for name, outcome in outcomes.items() if outcome.failed]
        changing = ("bills issued", "released bills issued", "instalments booked", "price changes told")
        if any(outcomes[name].done for name in changing):
            with self.portal.reading() as ctx:
                self.witness.look(ctx)
        return outcomes

    def tenant_of(self, contract_id):
        return next(each for each in self.tenants if each.contract_id == contract_id)

    def tenant_with(self, account):
        return next(each for each in self.tenants if each.account == account)

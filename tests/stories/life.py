"""The state machine: a first contract, then events with time between them, then the end."""

import sys
from collections import Counter
from contextlib import ExitStack
from datetime import date, timedelta

from hypothesis import HealthCheck, Phase, assume, settings
from hypothesis import seed as with_seed
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from tests.stories import books, checks, days, people
from tests.stories.rules import CYCLE, DEVICE, EVENTS, NUMBER, PAYS, YEARLY_KWH
from tests.stories.world import World

FIRST_DAY = date(2026, 11, 2)
# With the winding up, within the three years that a correction reaches back.
LONGEST_LIFE = timedelta(days=800)
STEPS = 20
# Days since the old system's last bill, instalments paid since, and the opening balance in euros.
IMPORTED = st.tuples(st.sampled_from((1, 100, 260, 400)), st.sampled_from((0, 675)), st.sampled_from((0, 120, -80)))
# The days before an event, who attends to them, and whether the event is the newest contract's.
WHEN = st.tuples(
    st.sampled_from((31, 0, 1, 3, 7, 14, 20, 45, 92, 150)),
    st.sampled_from(("fully", "fully", "no clerk", "no run")),
    st.sampled_from((-1, -1, 0, -2)),
)


class Life(RuleBasedStateMachine):
    databases, supplier, tally = None, "", Counter()

    def __init__(self):
        super().__init__()
        self.stack, self.world, self.open_claims, self.events = ExitStack(), None, {}, 0
        self.closed_months = {}

    @initialize(
        day=st.integers(0, 500),
        tariff=NUMBER,
        yearly_kwh=YEARLY_KWH,
        device=DEVICE,
        imported=st.none() | st.none() | IMPORTED,
        cycle=CYCLE,
        early=st.booleans(),
        pays=PAYS,
        reads=st.booleans(),
        starts_known=st.sampled_from((True, True, False)),
    )
    def begin(self, day, tariff, yearly_kwh, device, imported, cycle, early, pays, reads, starts_known=False):
        # Hypothesis tries the simplest life first, which is the same for every seed.
        assume(day)
        engine = self.stack.enter_context(self.databases.borrowed())
        world = self.world = World(engine, self.databases.folder or ".", self.supplier, FIRST_DAY + timedelta(days=day))
        world.starts_known = starts_known
        key, since = people.pick(people.tariffs(world), tariff), world.today - timedelta(imported[0] if imported else 0)
        since = max(since, min(sheet.valid_from for sheet in world.supplier.tariffs[key].prices))
        place = people.new_place(world, world.supplier.tariffs[key].register_count, yearly_kwh, device, since)
        if imported:
            _days, paid, balance = imported
            people.take_over(world, place, key, billed_until=since, paid=paid, balance=balance, pays=pays, reads=reads)
        else:
            people.order(world, place, key, cycle=cycle, early=early, pays=pays, reads=reads)
        assert world.tenants, world.refusals
        self.last_day = since + LONGEST_LIFE

    def tenant_after(self, wait, attended, who):
        world = self.world
        days.pass_days(world, min(wait, (self.last_day - world.today).days), attended)
        return people.pick(world.tenants, who)

    @invariant()
    def the_books_are_right(self):
        checks.the_audit_holds(self.world)
        checks.nothing_rests_on_an_unposted_letter(self.world)
        checks.settled_stays_settled(self.world, self.open_claims)
        books.keep(self.world, self.closed_months)

    def teardown(self):
        with self.stack:
            # Hypothesis also calls this for a life that has failed, or that it has given up.
            if self.world and sys.exc_info()[0] is None:
                self.end()

    def end(self):
        days.wind_up(self.world)
        self.the_books_are_right()
        for check in checks.AT_THE_END:
            check(self.world)
        books.wind_up(self.world, self.closed_months)
        self.tally.update(lives=1, events=self.events)


def _as_rule(name, happen, arguments):
    def step(self, when, **drawn):
        happen(self.world, self.tenant_after(*when), **drawn)
        self.events += 1

    step.__name__ = name
    return rule(when=WHEN, **arguments)(step)


for _name, (_happen, _arguments) in EVENTS.items():
    setattr(Life, _name, _as_rule(_name, _happen, _arguments))


def live(databases, supplier, *, lives, seed, shrink=False):
    """Raises at the first life that goes wrong, with its steps as Python. Returns how many lives and events it took."""
    machine = type("Life", (Life,), {"databases": databases, "supplier": supplier, "tally": Counter()})
    chosen = settings(
        max_examples=lives,
        stateful_step_count=STEPS,
        phases=[Phase.generate, Phase.shrink] if shrink else [Phase.generate],
        derandomize=False,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(with_seed(f"{supplier} {seed}")(machine), settings=chosen)
    return machine.tally

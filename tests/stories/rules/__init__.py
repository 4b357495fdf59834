"""What can happen in a life. To add something, write a function in one of this package's modules:

    @event(days_ago=DAYS_AGO)
    def the_customer_reads(world, tenant, days_ago): ...

It acts through `world.acting_on(tenant)`, and does nothing where it does not fit. If it changes what a bill announced,
it tells `world.witness`. A task that it brings up gets a line in `clerk.DUTIES`.
"""

import importlib
import pkgutil

from hypothesis import strategies as st

EVENTS = {}

NUMBER = st.integers(0, 11)
DAYS_AGO = st.sampled_from((0, 1, 5, 14, 15, 22, 45, 100, 200))
YEARLY_KWH = st.sampled_from((3000, 900, 1640, 4500, 6700))
CYCLE = st.sampled_from(("yearly", "quarterly", "monthly", "half_yearly"))
PAYS = st.sampled_from(("debit", "standing order", "when due", "debit", "never"))
# A meter's first figure, its digits, and whether the portal is told them.
DEVICE = st.sampled_from(
    [
        (opening, digits, known)
        for opening, digits in ((10000, 5), (97020, 5), (99700, 5), (99700, 6), (998500, 6), (0, 6))
        for known in (False, True)
    ]
)


def event(*, weight=1, **arguments):
    """Hypothesis gives all rules the same chance, so a `weight` enters one several times."""

    def register(happen):
        for copy in range(weight):
            EVENTS[happen.__name__ + "_" * copy] = happen, arguments
        return happen

    return register


for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

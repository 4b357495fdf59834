"""A claim falls due only two weeks after its demand has arrived (§ 40c(1) EnWG).

Its entry never changes. `OpenItem.due_date` is the day that holds.
"""

from collections.abc import Iterable

from app.contracts.queries import contract_by_id
from app.i18n import N_
from app.payments.account import DEMAND_KIND, account_of
from app.payments.models import Entry
from app.platform.context import Context
from app.platform.models import PeriodStart
from app.platform.post.periods import PeriodKind, Tie
from app.platform.rendering import formatting


def _says(ctx: Context, start: PeriodStart) -> str:
    for item in account_of(ctx, contract_by_id(ctx, start.contract_id)).open_items:
        if item.entry.id == start.subject_id and item.due_date != item.entry.due_date:
            debit = " Haben wir eine Abbuchung angekündigt, erfolgt sie nicht vorher." * bool(item.entry.announced_date)
            return f"„{item.entry.text}“ ist erst am {formatting.day(item.due_date)} fällig.{debit}"
    return ""


DEMAND = PeriodKind(DEMAND_KIND, N_("Forderung"), says=_says)


def of(entries: Iterable[Entry]) -> list[Tie]:
    return [DEMAND.of(entry.id) for entry in entries if entry.cents > 0]

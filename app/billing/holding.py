"""Which bills wait for staff, and when that becomes urgent."""

from collections.abc import Sequence
from datetime import date, timedelta

from app.billing import schedule, withdrawn
from app.billing.drafting import Draft
from app.billing.models import Bill, RunItem
from app.contracts.models import Contract
from app.i18n import N_, _
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering.labels import Labels
from app.platform.tasks import TaskKind
from app.platform.tokens import fingerprint
from app.rules.cycles import BillingPeriod

HELD = TaskKind("bill", N_("Rechnung prüfen"))
URGENT = TaskKind(HELD.name, N_("Rechnung prüfen: Die gesetzliche Frist läuft ab"))
URGENT_WITHIN = timedelta(days=7)

HELD_FOR = Labels(
    "HELD_FOR",
    amount=N_("Braucht eine Freigabe"),
    doubled=N_("Verbrauch mehr als verdoppelt"),
    handover=N_("Anderer Stand beim Vorgänger"),
    queried=N_("Zählerstand in Prüfung"),
    contradicted=N_("Letzte Rechnung widerlegt"),
)
# The others need a reading decided or a bill corrected first.
RELEASABLE_REASONS = ("amount", "doubled", "handover")
WAITING_FOR = Labels(
    "WAITING_FOR",
    reading=N_("Wartet auf Zählerstand"),
    final_values=N_("Wartet auf die endgültigen Messwerte"),
    values=N_("Wartet auf fehlende oder vorläufige Viertelstundenwerte"),
    prices=N_("Wartet auf Börsenpreise"),
    statement=N_("Wartet auf Kontoauszug"),
    earlier=N_("Wartet auf die Rechnung davor"),
    run=N_("Wartet auf den nächsten Lauf"),
)


def limit_cents(ctx: Context) -> int | None:
    euros = ctx.supplier.bills.release_above
    return None if euros is None else int(euros * 100)


def is_above_limit(ctx: Context, cents: int) -> bool:
    """A credit counts like a claim: it is as likely to be a mistake, and a refund is harder to get back."""
    limit = limit_cents(ctx)
    return limit is not None and (limit == 0 or abs(cents) > limit)


def deadline(contract: Contract, due: BillingPeriod) -> date:
    """§ 40c(2) EnWG. After a withdrawal the refund is due sooner, and needs the bill (§ 357(1) BGB)."""
    return min(schedule.bill_by(due), withdrawn.refund_by(contract) or date.max)


def is_urgent(item: RunItem, day: date) -> bool:
    return item.state == "held" and item.deadline <= day + URGENT_WITHIN


class Unreleased(Refused):
    """A correction that staff have yet to see. `difference` is what it asks beyond the bills that it reverses."""

    def __init__(self, old: Sequence[Bill], new: Sequence[Draft]) -> None:
        super().__init__(_("Diese Berichtigung braucht eine Freigabe."))
        self.old = [(bill.number, bill.statement) for bill in old]
        self.new = [each.statement for each in new]
        self.difference = sum(each.result for each in self.new) - sum(bill.statement.result for bill in old)
        self.digest = fingerprint(" ".join([*(bill.number for bill in old), *(each.digest for each in new)]))


def check_correction(ctx: Context, old: Sequence[Bill], new: Sequence[Draft], seen: str) -> bool:
    """Whether staff released it. Reversal and new bills are one step, so it is refused whole instead of held."""
    unreleased = Unreleased(old, new)
    if seen != unreleased.digest and (seen or is_above_limit(ctx, unreleased.difference)):
        raise unreleased
    return bool(seen)

"""Which tasks must not wait past their day, and which may be closed without opening them."""

from sqlmodel import col

from app.billing.changes import differences, late_letters
from app.collection import cut_offs
from app.contracts import grid, old_supplier
from app.i18n import N_, _
from app.metering.reading_requests import READ_OURSELVES
from app.platform.models import Task
from app.platform.tasks import CHORE
from app.service import visits

# The due day of any other kind, also of a new one, is taken for a deadline of the law, the terms or the bank.
# So is that of a long job that is stuck: debits and refunds may wait behind it.
_WITHOUT_DEADLINE = (
    CHORE,
    "payment",
    "outgoing",
    "unanswered",
    "stray",
    "curves",
    "succession",
    "webhook_gone",
    "audit",
    "arrears",
)
# Titles from other journeys are spelt out, since journeys do not import each other.
_CHORES_WITH_DEADLINE = (
    cut_offs.DISCONNECT,
    cut_offs.RECONNECT,
    cut_offs.CALL_OFF.title,
    grid.REGISTER,
    grid.DEREGISTER,
    grid.CANCEL_START,
    grid.CANCEL_END,
    N_("Bestätigung ging spät hinaus: Lieferbeginn hinter die Widerrufsfrist legen"),
    old_supplier.CANCEL_PREVIOUS,
    N_("Kündigung ist nicht zugegangen: Abmeldung beim Netzbetreiber zurücknehmen"),
    visits.ANNOUNCE_AGAIN,
)
WITH_DEADLINE = col(Task.kind).not_in(_WITHOUT_DEADLINE) | col(Task.title).in_(_CHORES_WITH_DEADLINE)

# Reminders and news. No step waits for their tick, and what they are about stays in sight elsewhere.
_HARMLESS_CHORES = (
    READ_OURSELVES,
    N_("Nachfragen: Fortsetzung nach Umzug angeboten"),
    N_("Ersatzversorgung endet: Grundversorgung oder neuer Lieferant?"),
    late_letters.AFTER_PUBLIC_NOTICE,
    differences.TARIFF_BARRED,
    differences.TARIFF_CLOSED,
    differences.FILE_IGNORED,
    differences.CONTRACTS_DIFFER,
)


def has_deadline(task: Task) -> bool:
    return task.kind not in _WITHOUT_DEADLINE or task.title in _CHORES_WITH_DEADLINE


def why_it_must_be_seen(task: Task) -> str:
    """Empty for a task that closing cannot harm."""
    if task.kind in ("declaration", "flood"):
        return _("Eine Kündigung oder ein Widerruf wird nie ungesehen abgehakt. Bitte öffnen Sie die Aufgabe.")
    if task.kind != CHORE:
        return _("Diese Aufgabe schließt sich erst, wenn die Sache entschieden oder behoben ist. Bitte öffnen Sie sie.")
    if task.title in _CHORES_WITH_DEADLINE:
        return _("Der Haken gilt als Nachweis, dass die Nachricht hinausgegangen ist. Bitte setzen Sie ihn einzeln.")
    if task.title not in _HARMLESS_CHORES:
        return _("An diese Sache erinnert sonst nichts mehr. Bitte haken Sie sie einzeln ab.")
    return ""

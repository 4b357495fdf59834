"""Tasks that more than one journey opens or closes."""

from app.i18n import N_
from app.platform.tasks import TaskKind

# The subject is the agreement that was ordered.
ORDER = TaskKind("order", N_("Bestellung annehmen oder ablehnen"))

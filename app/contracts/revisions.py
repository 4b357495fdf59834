"""The terms and fees that can change in a running contract. Its term and price guarantee are not among them."""

from datetime import date
from typing import Any

from app.i18n import N_
from app.platform.rendering.labels import FEES, Labels
from app.supplier.values import Section

Clauses = dict[str, Any]
"""Values as JSON, by their path in the stored terms, such as "fees.reminder"."""

PERIODS = Labels(
    "CHANGEABLE_PERIODS",
    **{
        "tariff.terms.notice": N_("Kündigungsfrist"),
        "tariff.terms.moving_notice": N_("Kündigungsfrist bei Umzug"),
        "tariff.terms.price_change_notice": N_("Vorlauf für Änderungen"),
        "tariff.terms.price_objection_within": N_("Frist für einen Widerspruch gegen Änderungen"),
        "bills.cycle_notice": N_("Vorlauf für einen anderen Abrechnungsrhythmus"),
        "readings.due_after_request": N_("Frist für einen angeforderten Zählerstand"),
        "readings.closing_due": N_("Frist für den Zählerstand zum Vertragsende"),
    },
)
NOTICE, MOVING_NOTICE = "tariff.terms.notice", "tariff.terms.moving_notice"
# The day to which each notice runs.
ENDS = {NOTICE: "tariff.terms.notice_to", MOVING_NOTICE: "tariff.terms.moving_notice_to"}
DOCUMENTS = "documents"
PATHS = (*PERIODS, *ENDS.values(), *(f"fees.{name}" for name in FEES), DOCUMENTS)


class Revision(Section):
    """Clauses that replace a contract's own from `valid_from` on."""

    valid_from: date
    clauses: Clauses


def read(stored: dict[str, Any]) -> Clauses:
    return {path: table[key] for path in PATHS for table, key in [_place(stored, path)]}


def write(stored: dict[str, Any], clauses: Clauses) -> dict[str, Any]:
    for path, value in clauses.items():
        table, key = _place(stored, path)
        table[key] = value
    return stored


def _place(table: dict[str, Any], path: str) -> tuple[dict[str, Any], str]:
    *parents, key = path.split(".")
    for parent in parents:
        table = table[parent]
    return table, key

"""Changing what a contract's bills name of their buyer."""

from app.contracts.invoicing import Invoicing
from app.contracts.models import Contract
from app.i18n import N_
from app.platform import audit
from app.platform.context import Context


def change(ctx: Context, contract: Contract, given: Invoicing | None) -> None:
    """It holds for the bills to come. Issued ones stay as they are."""
    if given != contract.invoicing:
        contract.invoicing = given
        detail = ", ".join(filter(None, given.model_dump().values())) if given else ""
        audit.record(ctx, contract.about, "contract.invoicing_changed", N_("Angaben zur E-Rechnung geändert"), detail)

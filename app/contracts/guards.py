"""What must hold before a contract is changed."""

from datetime import date

from app.contracts.models import Contract
from app.i18n import _
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting


def require_open(ctx: Context, contract: Contract) -> None:
    if not contract.is_open(ctx.today):
        raise Refused(_("Dieser Vertrag besteht nicht mehr, deshalb lässt sich hier nichts mehr ändern."))


def require_in_its_life(ctx: Context, contract: Contract, day: date, field: str) -> None:
    """For the day on which something about the contract arrived or was paid."""
    if day > ctx.today:
        raise Refused(_("Dieser Tag liegt in der Zukunft."), field)
    first = contract.agreements[0]
    since = min(first.paper_date or local_date(first.ordered_at), first.start_date, first.concluded_date or date.max)
    if day < since:
        message = _("Diesen Vertrag gibt es erst seit dem {day}. Bitte prüfen Sie das Jahr.", day=formatting.day(since))
        raise Refused(message, field)

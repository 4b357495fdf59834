"""What must hold before a contract is changed."""

from app.contracts.models import Contract
from app.i18n import _
from app.platform.context import Context
from app.platform.errors import Refused


def require_open(ctx: Context, contract: Contract) -> None:
    if not contract.is_open(ctx.today):
        raise Refused(_("Dieser Vertrag besteht nicht mehr, deshalb lässt sich hier nichts mehr ändern."))

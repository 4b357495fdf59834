"""An account holder's yes, by link or on paper. The mandate begins, and they are told what will be debited."""

from datetime import date, timedelta

from app.collection import advance_notices
from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.i18n import _
from app.payments import holders, mandate_requests, mandates
from app.payments.models import Mandate, MandateRequest
from app.payments.queries import mandates_of, requests_of
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting

# Staff may enter a mandate that reached them signed.
OLDEST_SIGNATURE = timedelta(days=365)


def confirm_by_link(ctx: Context, contract: Contract, request: MandateRequest) -> Mandate:
    mandate_requests.require_open(ctx, contract, request)
    if holders.is_customers_address(request.holder_email, contract.customer.email):
        raise Refused(_("Diese Adresse gehört zum Kundenkonto. Bitte bestätigen Sie das Mandat auf Papier."))
    return _begin(ctx, contract, request, None)


def awaited_on_paper(ctx: Context, contract: Contract) -> MandateRequest | None:
    """A signature still counts when the sheet comes late, unless another mandate was given meanwhile."""
    request = next(iter(requests_of(ctx, contract)), None)
    if request is None or not contract.is_open(ctx.today):
        return None
    overtaken = any(each.signed_at > request.asked_at for each in mandates_of(ctx, contract))
    return request if request.state == "waiting" or (request.state == "expired" and not overtaken) else None


def record_paper(ctx: Context, contract: Contract, reference: str, *, signed: date) -> Mandate:
    require_open(ctx, contract)
    request = awaited_on_paper(ctx, contract)
    if request is None or request.reference != reference:
        raise Refused(_("Diese Anfrage gilt nicht mehr."))
    first = local_date(request.asked_at) - (OLDEST_SIGNATURE if request.by_staff else timedelta(0))
    if not first <= signed <= ctx.today:
        raise Refused(_("Bitte nennen Sie einen Tag vom {day} bis heute.", day=formatting.day(first)), "signed")
    return _begin(ctx, contract, request, signed)


def _begin(ctx: Context, contract: Contract, request: MandateRequest, paper_date: date | None) -> Mandate:
    mandate = mandates.confirm(ctx, contract, request, paper_date=paper_date)
    advance_notices.send_if_news(ctx, contract.id)
    return mandate

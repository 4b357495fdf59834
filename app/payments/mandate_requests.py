"""A mandate for another person's account, until that person has answered. Nothing is debited under it."""

from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.payments import holder_mail, holders
from app.payments.models import MandateRequest, RequestState
from app.payments.queries import live_mandate, waiting_mandate
from app.platform import audit
from app.platform.context import Context
from app.platform.due import due_query, today_plus
from app.platform.errors import Refused
from app.platform.models import Document
from app.platform.post import documents, messages
from app.rules.identifiers import masked_iban

# Long enough for paper to go to the holder and come back.
LIFETIME = timedelta(days=28)
REMIND_BEFORE = timedelta(days=18)

_SUMMARIES = {
    "confirmed": N_("SEPA-Mandat vom Kontoinhaber bestätigt"),
    "declined": N_("SEPA-Mandat vom Kontoinhaber abgelehnt"),
    "expired": N_("SEPA-Mandat nicht rechtzeitig bestätigt"),
    "taken_back": N_("Anfrage an den Kontoinhaber zurückgenommen"),
}


def send(ctx: Context, contract: Contract, request: MandateRequest) -> MandateRequest:
    """An address that we may not write to leaves the way on paper, so that no order fails for it."""
    close_waiting(ctx, contract)
    email = request.holder_email
    own = holders.is_customers_address(email, contract.customer.email)
    if email and (own or not holder_mail.may_ask(ctx, contract, email)):
        request.holder_email = ""
    ctx.add(request)
    form = documents.issue(ctx, contract.recipient, "mandate", contract=contract, mandate=request, to_sign=True)
    request.document_id = form.id
    detail = f"{request.reference}, {masked_iban(request.iban)}, {request.holder}"
    audit.record(ctx, contract.about, "mandate.requested", N_("Kontoinhaber um SEPA-Mandat gebeten"), detail)
    _ask(ctx, contract, request)
    return request


def is_open(ctx: Context, contract: Contract, request: MandateRequest) -> bool:
    return request.state == "waiting" and ctx.today <= request.last_date and contract.is_open(ctx.today)


def require_open(ctx: Context, contract: Contract, request: MandateRequest) -> None:
    if not is_open(ctx, contract, request):
        raise Refused(_("Diese Anfrage gilt nicht mehr."))


def close(ctx: Context, contract: Contract, request: MandateRequest, state: RequestState) -> None:
    request.state, request.closed_at = state, ctx.now
    ctx.db.flush()
    audit.record(ctx, contract.about, f"mandate.{state}", _SUMMARIES[state], request.reference)


def close_waiting(ctx: Context, contract: Contract) -> None:
    if request := waiting_mandate(ctx, contract):
        close(ctx, contract, request, "taken_back")


def decline(ctx: Context, contract: Contract, request: MandateRequest) -> None:
    require_open(ctx, contract, request)
    close(ctx, contract, request, "declined")
    holder_mail.leave_alone(ctx, contract, request.holder_email)
    _tell_customer(ctx, contract, request, "mandate_unconfirmed")


@due_query(remind_by=today_plus(REMIND_BEFORE))
def unanswered(today: date, remind_by: date) -> Executable:
    to_remind = ~col(MandateRequest.reminded) & (col(MandateRequest.last_date) <= remind_by)
    run_out = col(MandateRequest.last_date) < today
    return select(MandateRequest.contract_id).where(MandateRequest.state == "waiting", to_remind | run_out)


def follow_up(ctx: Context, contract_id: int) -> bool:
    """One reminder, and then the end."""
    contract = locked_contract(ctx, contract_id)
    request = waiting_mandate(ctx, contract)
    if request and not is_open(ctx, contract, request):
        close(ctx, contract, request, "expired")
        if contract.is_open(ctx.today):
            _tell_customer(ctx, contract, request, "mandate_unconfirmed")
    elif request and not request.reminded and request.last_date <= ctx.today + REMIND_BEFORE:
        request.reminded = True
        _ask(ctx, contract, request)
    else:
        return False
    return True


def _ask(ctx: Context, contract: Contract, request: MandateRequest) -> None:
    if request.holder_email:
        holder_mail.ask(ctx, contract, request)
    _tell_customer(ctx, contract, request, "mandate_waiting")


def _tell_customer(ctx: Context, contract: Contract, request: MandateRequest, name: str) -> None:
    form = [ctx.db.get_one(Document, request.document_id)] if request.state == "waiting" else []
    live = live_mandate(ctx, contract)
    messages.send(ctx, contract.recipient, name, attach=form, contract=contract, request=request, mandate=live)

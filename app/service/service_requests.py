"""A request and its thread."""

from datetime import date, timedelta

from app.collection import arrears
from app.contracts.guards import require_in_its_life
from app.contracts.models import Contract
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.errors import TooOften
from app.platform.limits import Limit
from app.platform.post import documents, messages
from app.platform.post.uploads import Upload, keep_attachments
from app.platform.rendering import formatting
from app.platform.tasks import TaskKind
from app.service import objections
from app.service.models import RequestMessage, RequestState, ServiceRequest
from app.service.queries import requests_of
from app.service.request_kinds import KINDS

# Of one kind; a further one joins the newest thread.
MOST_OPEN = 5
MESSAGES_PER_DAY = Limit("request.messages", 30, timedelta(days=1))


def open_request(
    ctx: Context,
    contract: Contract,
    kind: str,
    *,
    text: str,
    uploads: list[Upload],
    received: date,
    against: str = "",
    cents: int | None = None,
) -> ServiceRequest:
    """An objection is `against` the key of one of `objections.subjects`, or else the newest of them."""
    require_in_its_life(ctx, contract, received, "received")
    subjects = objections.subjects(ctx, contract, kind)
    subject = next((each for each in subjects if against in (each.key, "")), None)
    request = _receive(ctx, contract, kind, text, uploads, received)
    if subject:
        objections.raise_against(ctx, contract, request, subject, cents)
    return request


def _receive(
    ctx: Context, contract: Contract, kind: str, text: str, uploads: list[Upload], received: date
) -> ServiceRequest:
    waiting = [each for each in requests_of(ctx, contract) if each.state == "open" and each.kind == kind]
    if kind == "hardship":
        _note_hardship(ctx, contract)
    if len(waiting) >= MOST_OPEN and not ctx.by_staff:
        add_message(ctx, contract, waiting[0], text=text, uploads=uploads)
        return waiting[0]
    request = ctx.add(
        ServiceRequest(
            reference=f"A-{next_number(ctx, 'request'):05d}",
            contract_id=contract.id,
            kind=kind,
            received_date=received,
            due_date=KINDS[kind].answer_within.after(received),
        )
    )
    message = _write(ctx, contract, request, text, uploads, from_customer=True)
    _task(request).open(ctx, contract.about, request.id, due=request.due_date, detail=request.reference)
    audit.record(
        ctx,
        contract.about,
        "request.opened",
        KINDS[kind].name,
        request.reference,
        reference=request.reference,
        kind=kind,
        text=text,
    )
    messages.send(
        ctx,
        contract.recipient,
        "request_received",
        contract=contract,
        request=request,
        kind=KINDS[kind],
        message=message,
    )
    return request


def dispute_amount(ctx: Context, contract: Contract, cents: int, *, text: str) -> None:
    """An objection that also keeps the amount out of the arrears."""
    dispute = arrears.dispute(ctx, contract, cents)
    text = f"{_('Bestrittener Betrag')}: {formatting.eur(cents)}\n{text}"
    require_in_its_life(ctx, contract, ctx.today, "received")
    dispute.request_id = _receive(ctx, contract, objections.BILL, text, [], ctx.today).id


def add_message(ctx: Context, contract: Contract, request: ServiceRequest, *, text: str, uploads: list[Upload]) -> None:
    """The customer writes again. That reopens a closed request, with a new period."""
    _write(ctx, contract, request, text, uploads, from_customer=True)
    if request.state in ("resolved", "refused"):
        request.due_date = KINDS[request.kind].answer_within.after(ctx.today)
        if request.kind == "hardship":
            _note_hardship(ctx, contract)
    request.state = "open"
    _task(request).bring_back(ctx, request.id)
    _task(request).open(ctx, contract.about, request.id, due=request.due_date, detail=request.reference)
    audit.record(
        ctx,
        contract.about,
        "request.message",
        N_("Nachricht zum Anliegen"),
        request.reference,
        reference=request.reference,
        text=text,
    )


def answer(
    ctx: Context,
    contract: Contract,
    request: ServiceRequest,
    state: RequestState,
    *,
    text: str,
    uploads: list[Upload],
    dispute_ends: bool = False,
) -> None:
    """A question back does not stop the legal period, so the task stays until the request is closed.

    A refusal alone ends no dispute: a reasoned objection stays out of the arrears until a court rules (§ 41f(3) EnWG).
    """
    if dispute_ends and (disputes := objections.undecided(ctx, contract, request)):
        arrears.settle_disputes(ctx, contract, disputes)
    message = _write(ctx, contract, request, text, uploads, from_customer=False)
    request.state = state
    if state in ("resolved", "refused"):
        _task(request).close(ctx, request.id)
    if request.kind == "hardship" and state in ("resolved", "refused"):
        # Refusing one report, such as a second copy, decides nothing about another.
        others = (each for each in requests_of(ctx, contract) if each.kind == "hardship" and each is not request)
        contract.hardship = state == "resolved" or (
            contract.hardship and any(each.state != "refused" for each in others)
        )
        arrears.review_order(ctx, contract)
    if request.kind == "self_reading_objection" and state in ("resolved", "refused"):
        contract.read_by_supplier = state == "resolved"
    audit.record(ctx, contract.about, f"request.{state}", N_("Anliegen beantwortet"), request.reference)
    messages.send(
        ctx,
        contract.recipient,
        "request_answered",
        attach=documents.by_tokens(ctx, message.attachment_tokens),
        contract=contract,
        request=request,
        kind=KINDS[request.kind],
        message=message,
        disputed=objections.disputed_cents(ctx, contract, request),
    )


def _note_hardship(ctx: Context, contract: Contract) -> None:
    """It blocks a disconnection from the moment it is reported (§ 41f(2) EnWG)."""
    contract.hardship = True
    arrears.review_order(ctx, contract)


def _task(request: ServiceRequest) -> TaskKind:
    return TaskKind("request", KINDS[request.kind].name)


def _write(
    ctx: Context, contract: Contract, request: ServiceRequest, text: str, uploads: list[Upload], *, from_customer: bool
) -> RequestMessage:
    if not ctx.by_staff and not MESSAGES_PER_DAY.allows(ctx, str(contract.customer_id)):
        raise TooOften(
            _("Sie haben uns heute schon sehr oft geschrieben. Bitte rufen Sie uns an oder schreiben Sie morgen.")
        )
    printed = not from_customer and not contract.recipient.email
    tokens = tuple(document.token for document in keep_attachments(ctx, contract.about, uploads, printed=printed))
    return ctx.add(
        RequestMessage(
            request_id=request.id, at=ctx.now, from_customer=from_customer, text=text, attachment_tokens=tokens
        )
    )

"""A contract's requests and their threads."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.i18n import _
from app.payments.models import Entry
from app.platform import quotas
from app.platform.post import documents
from app.platform.post.uploads import ATTACHMENT_BYTES, MOST_ATTACHMENTS, Upload
from app.platform.rendering import formatting
from app.rules import typed
from app.service import objections, service_requests
from app.service.models import RequestState
from app.service.queries import coming_appointments, request_of, requests_of, thread
from app.service.request_kinds import KINDS
from app.web.kit import fields
from app.web.kit.routing import FORM_BYTES, ContractPages
from app.web.kit.visit import Visit
from app.web.shared import options

pages = ContractPages("/anliegen")

WITH_ATTACHMENTS = MOST_ATTACHMENTS * ATTACHMENT_BYTES + FORM_BYTES
OUTCOMES: tuple[RequestState, ...] = ("resolved", "asked", "refused")


@pages.get()
def show(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(kind=visit.query("art"), received=visit.ctx.today)
    return visit.render(
        "account/service_requests.html",
        contract=contract,
        requests=requests_of(visit.ctx, contract),
        appointments=coming_appointments(visit.ctx, contract),
        kinds=KINDS,
        kind_options=options.request_kinds(contract, visit.ctx.today),
        bill_options=options.bills(objections.subjects(visit.ctx, contract, objections.BILL)),
        rise_options=options.rises(objections.subjects(visit.ctx, contract, objections.PRICES)),
    )


@pages.post(once=True, max_bytes=WITH_ATTACHMENTS)
def open_request(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    kind, text, received = form.choice("kind", KINDS), form.long_text("text"), fields.received(visit, contract)
    against, cents = _objection(visit, contract, kind)
    form.check()
    uploads = _attachments(visit, contract)
    request = service_requests.open_request(
        visit.ctx, contract, kind, text=text, uploads=uploads, received=received, against=against, cents=cents
    )
    notice = _("Danke. Wir antworten bis {day}.", day=formatting.day(request.due_date))
    return visit.redirect(visit.contract_url(contract, f"/anliegen/{request.reference}"), notice)


@pages.get("/{reference}")
def show_thread(visit: Visit, contract: Contract, reference: str) -> Response:
    request = request_of(visit.ctx, contract, reference)
    messages = [
        (message, documents.by_tokens(visit.ctx, message.attachment_tokens)) for message in thread(visit.ctx, request)
    ]
    disputes = objections.undecided(visit.ctx, contract, request)
    claims = {each.id: visit.ctx.db.get_one(Entry, each.entry_id) for each in disputes if each.entry_id}
    return visit.render(
        "account/service_request.html",
        contract=contract,
        request=request,
        kind=KINDS[request.kind],
        messages=messages,
        disputes=disputes,
        claims=claims,
    )


@pages.post("/{reference}", once=True, max_bytes=WITH_ATTACHMENTS)
def write(visit: Visit, contract: Contract, reference: str) -> Response:
    ctx, form = visit.ctx, visit.form
    request, text = request_of(ctx, contract, reference), form.long_text("text")
    outcome = form.choice("outcome", OUTCOMES) if visit.in_office and form["outcome"] != "customer" else None
    decides = outcome in ("resolved", "refused") and bool(objections.undecided(ctx, contract, request))
    ends = decides and form.choice("dispute", ("stays", "ends")) == "ends"
    form.check()
    if outcome:
        uploads = _attachments(visit, contract)
        service_requests.answer(ctx, contract, request, outcome, text=text, uploads=uploads, dispute_ends=ends)
    else:
        service_requests.add_message(ctx, contract, request, text=text, uploads=_attachments(visit, contract))
    return visit.redirect(visit.path, _("Die Nachricht ist gesendet."))


def _objection(visit: Visit, contract: Contract, kind: str) -> tuple[str, int | None]:
    """The fields are named for their kind of request."""
    keys = [each.key for each in objections.subjects(visit.ctx, contract, kind)]
    if not keys:
        return "", None
    return visit.form.choice(kind, keys) if visit.form[kind] else "", visit.form.maybe("amount", typed.cents)


def _attachments(visit: Visit, contract: Contract) -> list[Upload]:
    uploads = visit.form.uploads("files")
    size = sum(len(each.content) for each in uploads)
    quotas.spend(visit.ctx, contract.about, size, client=visit.client, field="files")
    return uploads

"""A contract's requests and their threads."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.i18n import _
from app.platform import documents, formatting, quotas
from app.platform.uploads import ATTACHMENT_BYTES, MOST_ATTACHMENTS, Upload
from app.service import requests
from app.service.models import RequestState
from app.service.queries import coming_appointments, request_of, requests_of, thread
from app.service.request_kinds import KINDS
from app.web import fields
from app.web.routing import FORM_BYTES, ContractPages
from app.web.visit import Visit

pages = ContractPages("/anliegen")

WITH_ATTACHMENTS = MOST_ATTACHMENTS * ATTACHMENT_BYTES + FORM_BYTES
OUTCOMES: tuple[RequestState, ...] = ("resolved", "asked", "refused")


@pages.get()
def show(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(kind=visit.query("art"), received=visit.ctx.today)
    return visit.render(
        "account/requests.html",
        contract=contract,
        requests=requests_of(visit.ctx, contract),
        appointments=coming_appointments(visit.ctx, contract),
        kinds=KINDS,
    )


@pages.post(once=True, max_bytes=WITH_ATTACHMENTS)
def open_request(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    kind, text, received = form.choice("kind", KINDS), form.long_text("text"), fields.received(visit, contract)
    form.check()
    request = requests.open_request(
        visit.ctx, contract, kind, text=text, uploads=_attachments(visit, contract), received=received
    )
    notice = _("Danke. Wir antworten bis {day}.", day=formatting.day(request.due_date))
    return visit.redirect(visit.contract_url(contract, f"/anliegen/{request.reference}"), notice)


@pages.get("/{reference}")
def show_thread(visit: Visit, contract: Contract, reference: str) -> Response:
    request = request_of(visit.ctx, contract, reference)
    messages = [
        (message, documents.by_tokens(visit.ctx, message.attachment_tokens)) for message in thread(visit.ctx, request)
    ]
    return visit.render(
        "account/request.html", contract=contract, request=request, kind=KINDS[request.kind], messages=messages
    )


@pages.post("/{reference}", once=True, max_bytes=WITH_ATTACHMENTS)
def write(visit: Visit, contract: Contract, reference: str) -> Response:
    ctx, form = visit.ctx, visit.form
    request, text = request_of(ctx, contract, reference), form.long_text("text")
    outcome = form.choice("outcome", OUTCOMES) if visit.in_office and form["outcome"] != "customer" else None
    form.check()
    if outcome:
        requests.answer(ctx, contract, request, outcome, text=text, uploads=_attachments(visit, contract))
    else:
        requests.add_message(ctx, contract, request, text=text, uploads=_attachments(visit, contract))
    return visit.redirect(visit.path, _("Die Nachricht ist gesendet."))


def _attachments(visit: Visit, contract: Contract) -> list[Upload]:
    uploads = visit.form.uploads("files")
    size = sum(len(each.content) for each in uploads)
    quotas.spend(visit.ctx, contract.about, size, client=visit.client, field="files")
    return uploads

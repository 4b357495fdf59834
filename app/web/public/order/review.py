"""The end of the order: proving the e-mail address, checking the answers, and the button."""

from markupsafe import Markup
from starlette.responses import Response

from app.access import codes, sessions
from app.contracts.queries import contracts_of, own_contract
from app.customers.queries import customer_by_email
from app.i18n import _
from app.metering.queries import current_meter
from app.ordering import drafts, placing
from app.ordering.offer import Offer, as_shown, offer_for
from app.ordering.queries import order_for
from app.platform.clock import local_date
from app.platform.context import Actor
from app.platform.errors import Refused
from app.platform.models import Document
from app.platform.storage.database import found
from app.platform.tokens import fingerprint
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit
from app.web.public.order.steps import Answers, read_draft

pages = Pages(Access.OPEN, "/bestellen")
signed_in = Pages(Access.CUSTOMER, "/bestellen")

CODE_URL, REVIEW_URL = "/bestellen/code", "/bestellen/pruefen"


def after_questions(visit: Visit, answers: Answers) -> Response:
    email = answers.applicant.email
    if _is_proved(visit, email):
        return visit.redirect(REVIEW_URL)
    if codes.awaited_address(visit.ctx, purpose="order", browser=visit.browser) == email:
        return visit.redirect(CODE_URL)
    try:
        _send_code(visit, email)
    except Refused as refusal:
        return visit.redirect(CODE_URL, refusal.message)
    return visit.redirect(CODE_URL)


@pages.get("/code")
def ask_code(visit: Visit) -> Response:
    answers, missing = read_draft(visit, drafts.draft_of(visit.ctx, visit.browser))
    if missing:
        return visit.redirect(missing.url)
    email = answers.applicant.email
    sent = codes.awaited_address(visit.ctx, purpose="order", browser=visit.browser) == email
    proved = _is_proved(visit, email)
    return visit.render("order/code.html", email=email, sent=sent, proved=proved, summary=answers.summary())


@pages.post("/code")
def check_code(visit: Visit) -> Response:
    code = visit.form.text("code")
    visit.form.check()
    email = codes.redeem(visit.ctx, purpose="order", browser=visit.browser, code=code)
    if customer := customer_by_email(visit.ctx, email):
        visit.sign_in(customer)
    else:
        visit.replace_session("customer", sessions.start_for_address(visit.ctx, email))
    return visit.redirect(REVIEW_URL)


@pages.post("/code/neu", page=ask_code, once=True)
def send_another_code(visit: Visit) -> Response:
    answers, missing = read_draft(visit, drafts.draft_of(visit.ctx, visit.browser))
    if missing:
        return visit.redirect(missing.url)
    _send_code(visit, answers.applicant.email)
    return visit.redirect(CODE_URL, _("Wir haben Ihnen einen neuen Code geschickt."))


@pages.get("/pruefen")
def review(visit: Visit) -> Response:
    draft = drafts.draft_of(visit.ctx, visit.browser)
    # Back from the thanks leads here, and an empty form would look as if the order were lost.
    if not draft.answers and _has_ordered_today(visit):
        return _to_account(visit)
    answers, missing = read_draft(visit, draft)
    if missing or not _is_proved(visit, answers.applicant.email):
        return visit.redirect(missing.url if missing else CODE_URL)
    try:
        offer = offer_for(visit.ctx, answers.application)
    except Refused as refusal:
        return visit.render("order/impossible.html", status=422, reason=refusal.message)
    shown = Markup(as_shown(visit.ctx, offer, editable=True))
    return visit.render(
        "order/review.html", offer=offer, shown=shown, seen=_digest(visit, offer), as_chosen=answers.summary_as_chosen()
    )


@pages.post("/pruefen", once=True)
def place_order(visit: Visit) -> Response:
    ctx = visit.ctx
    draft = drafts.draft_of(ctx, visit.browser)
    if not draft.answers and visit.signed_in_customer:
        return _to_account(visit)
    answers, missing = read_draft(visit, draft)
    if missing or not _is_proved(visit, answers.applicant.email):
        return visit.redirect(missing.url if missing else CODE_URL)
    offer = offer_for(ctx, answers.application)
    if visit.form["seen"] != _digest(visit, offer):
        raise Refused(_("Seit Sie diese Seite geöffnet haben, hat sich etwas geändert. Bitte prüfen Sie noch einmal."))
    placing.require_within_limits(ctx, email=answers.applicant.email, client=visit.client)
    if not drafts.take(ctx, draft):
        return _to_account(visit)
    ctx.actor = Actor("customer")
    contract = placing.place(ctx, offer)
    if session := sessions.without_account(ctx, visit.cookie("customer")):
        session.customer_id = contract.customer_id
    return visit.redirect(f"/bestellen/danke/{contract.number}")


@signed_in.get("/danke/{number}")
def thanks(visit: Visit, number: str) -> Response:
    contract = own_contract(visit.ctx, visit.customer.id, number)
    order = found(order_for(visit.ctx, contract.agreements[0]))
    receipt = visit.ctx.db.get(Document, order.receipt_id)
    smart = current_meter(visit.ctx, contract).smart
    return visit.render("order/thanks.html", contract=contract, order=order, receipt=receipt, smart=smart)


def _has_ordered_today(visit: Visit) -> bool:
    contracts = contracts_of(visit.ctx, visit.signed_in_customer.id) if visit.signed_in_customer else []
    return any(local_date(each.agreements[0].ordered_at) == visit.ctx.today for each in contracts)


def _to_account(visit: Visit) -> Response:
    return visit.redirect("/konto", _("Ihre Bestellung ist schon bei uns eingegangen."))


def _send_code(visit: Visit, email: str) -> None:
    codes.send_code(visit.ctx, purpose="order", browser=visit.browser, client=visit.client, email=email)


def _is_proved(visit: Visit, email: str) -> bool:
    if visit.signed_in_customer:
        return visit.signed_in_customer.email == email
    session = sessions.without_account(visit.ctx, visit.cookie("customer"))
    return session is not None and session.proved_email == email


def _digest(visit: Visit, offer: Offer) -> str:
    """Changes with any price, date, answer or document, so that nobody orders what they have not seen."""
    return fingerprint(offer.summary.terms.digest + as_shown(visit.ctx, offer))

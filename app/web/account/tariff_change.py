"""Comparing tariffs on one's own use, and ordering another."""

from markupsafe import Markup
from starlette.responses import Response

from app.contracts import eligibility
from app.contracts.eligibility import Declared
from app.contracts.models import Contract
from app.contracts.summary import Summary
from app.customers.consents import DECLARATIONS
from app.i18n import _
from app.ordering import tariff_change
from app.platform.errors import Refused
from app.platform.storage.database import found
from app.platform.tokens import fingerprint
from app.web.kit.forms import Form
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit
from app.web.shared import declared_fields

pages = ContractPages("/tarifwechsel")

ANSWERED = "weiter"


@pages.get()
def compare(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    obstacle = tariff_change.obstacle(ctx, contract)
    options = [] if obstacle else tariff_change.options(ctx, contract)
    return visit.render(
        "account/tariff_change.html",
        contract=contract,
        obstacle=obstacle,
        options=options,
        audience=eligibility.audience,
        old=tariff_change.staying(ctx, contract),
    )


@pages.get("/{tariff_id}")
def review(visit: Visit, contract: Contract, tariff_id: str) -> Response:
    if tariff_change.obstacle(visit.ctx, contract):
        return compare(visit, contract)
    if notice := _not_on_offer(visit, tariff_id):
        return visit.redirect(visit.contract_url(contract, "/tarifwechsel"), notice)
    summary = _option(visit, contract, tariff_id)
    answers, declared = _answers(visit, summary)
    if _has_questions(summary) and (answers.errors or not answers[ANSWERED]):
        visit.form = answers if answers[ANSWERED] else Form()
        return visit.render(
            "account/tariff_questions.html", contract=contract, summary=summary, declaration=eligibility.wording
        )
    summary, shown = _shown(visit, contract, summary, declared)
    return visit.render(
        "account/tariff_review.html",
        contract=contract,
        terms=summary.terms,
        shown=Markup(shown),
        seen=_digest(summary, shown),
    )


@pages.post("/{tariff_id}", once=True)
def order(visit: Visit, contract: Contract, tariff_id: str) -> Response:
    if notice := _not_on_offer(visit, tariff_id):
        return visit.redirect(visit.contract_url(contract, "/tarifwechsel"), notice)
    summary = _option(visit, contract, tariff_id)
    _form, declared = _answers(visit, summary)
    if visit.form["seen"] != _digest(*_shown(visit, contract, summary, declared)):
        raise Refused(_("Seit Sie diese Seite geöffnet haben, hat sich etwas geändert. Bitte prüfen Sie noch einmal."))
    tariff_change.order(visit.ctx, contract, summary, declared)
    return visit.redirect(
        visit.contract_url(contract),
        _("Ihr Tarifwechsel ist bestellt. Die Bestätigung finden Sie bei Ihren Dokumenten."),
    )


def _not_on_offer(visit: Visit, tariff_id: str) -> str:
    """An offer may end while its page is open."""
    try:
        eligibility.check_day(found(visit.ctx.supplier.tariffs.get(tariff_id)), visit.ctx.today)
    except Refused as refusal:
        return f"{refusal.message} {_('Ihr Tarif bleibt, wie er ist.')}"
    return ""


def _option(visit: Visit, contract: Contract, tariff_id: str) -> Summary:
    return found(
        next((each for each in tariff_change.options(visit.ctx, contract) if each.terms.tariff_id == tariff_id), None)
    )


def _has_questions(summary: Summary) -> bool:
    return summary.terms.tariff.dynamic or bool(summary.terms.tariff.conditions.devices)


def _answers(visit: Visit, summary: Summary) -> tuple[Form, Declared]:
    """They travel in the address, so that the last page shows the price that follows from them."""
    form, tariff = Form({name: visit.query(name) for name in (ANSWERED, *DECLARATIONS)}), summary.terms.tariff
    separable = tariff.separable(visit.ctx.today)
    return form, declared_fields.declared(form, tariff, separable=separable, meter=summary.connection.meter)


def _shown(visit: Visit, contract: Contract, summary: Summary, declared: Declared) -> tuple[Summary, str]:
    summary = tariff_change.as_declared(visit.ctx, summary, declared)
    return summary, tariff_change.as_shown(visit.ctx, contract, summary, declared)


def _digest(summary: Summary, shown: str) -> str:
    return fingerprint(summary.terms.digest + shown)

"""Comparing tariffs on one's own use, and ordering another."""

from markupsafe import Markup
from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.summary import Summary
from app.i18n import _
from app.ordering import tariff_change
from app.platform.database import found
from app.platform.errors import Refused
from app.platform.tokens import fingerprint
from app.web.routing import ContractPages
from app.web.visit import Visit

pages = ContractPages("/tarifwechsel")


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
        old=tariff_change.staying(ctx, contract),
    )


@pages.get("/{tariff_id}")
def review(visit: Visit, contract: Contract, tariff_id: str) -> Response:
    if tariff_change.obstacle(visit.ctx, contract):
        return compare(visit, contract)
    summary, shown = _option(visit, contract, tariff_id)
    return visit.render(
        "account/tariff_review.html",
        contract=contract,
        terms=summary.terms,
        shown=Markup(shown),
        seen=_digest(summary, shown),
    )


@pages.post("/{tariff_id}", once=True)
def order(visit: Visit, contract: Contract, tariff_id: str) -> Response:
    summary, shown = _option(visit, contract, tariff_id)
    if visit.form["seen"] != _digest(summary, shown):
        raise Refused(_("Seit Sie diese Seite geöffnet haben, hat sich etwas geändert. Bitte prüfen Sie noch einmal."))
    tariff_change.order(visit.ctx, contract, summary)
    return visit.redirect(
        visit.contract_url(contract),
        _("Ihr Tarifwechsel ist bestellt. Die Bestätigung finden Sie bei Ihren Dokumenten."),
    )


def _option(visit: Visit, contract: Contract, tariff_id: str) -> tuple[Summary, str]:
    summary = found(
        next((each for each in tariff_change.options(visit.ctx, contract) if each.terms.tariff_id == tariff_id), None)
    )
    return summary, tariff_change.as_shown(visit.ctx, contract, summary)


def _digest(summary: Summary, shown: str) -> str:
    return fingerprint(summary.terms.digest + shown)

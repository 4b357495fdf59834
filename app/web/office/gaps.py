"""Deciding about a bill that still lacks quarter-hours or prices when its deadline is near."""

from starlette.responses import Response

from app.billing import holding, issuing
from app.billing.drafting import RELEASABLE
from app.billing.metered import waiting
from app.contracts.queries import contract_by_id, locked_contract
from app.i18n import _
from app.metering import load_claims
from app.platform.rendering import formatting
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE, billing="internal")


@pages.get("/aufgaben/gaps/{contract_id:int}")
def show(visit: Visit, contract_id: int) -> Response:
    contract = contract_by_id(visit.ctx, contract_id)
    draft = issuing.draft_with_gaps(visit.ctx, contract)
    if draft is None:
        return visit.redirect(
            visit.contract_url(contract, "/rechnungen"), _("Für diesen Vertrag wartet keine Rechnung auf Werte.")
        )
    deadline, releasable = holding.deadline(contract, draft.due), draft.hold in RELEASABLE
    others = load_claims.others_periods(visit.ctx, contract)
    contested = any(day in other for other in others for day in draft.due.period)
    return visit.render(
        "office/bill_gaps.html",
        contested=contested,
        contract=contract,
        draft=draft,
        deadline=deadline,
        releasable=releasable,
    )


@pages.post("/aufgaben/gaps/{contract_id:int}", once=True)
def decide(visit: Visit, contract_id: int) -> Response:
    ctx = visit.ctx
    contract = locked_contract(ctx, contract_id)
    if visit.form["decision"] == "estimate":
        bill = issuing.issue_with_gaps(ctx, contract, seen=visit.form["seen"])
        url = visit.contract_url(contract, f"/rechnungen/{bill.number}")
        return visit.redirect(url, _("Die Rechnung ist erstellt."))
    notice = _("Die Rechnung wartet weiter. Sobald die Werte da sind, entsteht sie von selbst.")
    if day := waiting.wait_on(ctx, contract):
        notice += " " + _("Sonst kommt die Aufgabe am {day} zurück.", day=formatting.day(day))
    return visit.redirect(OFFICE, notice)

"""Recording that a customer who left basic supply has a new contract."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.i18n import _
from app.leaving import switch_proof
from app.web.kit import fields
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit

contract_pages = ContractPages(staff_only=True)


@contract_pages.get("/wechselnachweis")
def ask(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    days = switch_proof.notice_days(ctx, contract)
    visit.form.preset(received=ctx.today)
    return visit.render(
        "office/switch_proof.html",
        contract=contract,
        proof=switch_proof.proof_of(ctx, contract),
        last_day=switch_proof.last_day(ctx, days[-1]) if days else None,
    )


@contract_pages.post("/wechselnachweis", once=True)
def record(visit: Visit, contract: Contract) -> Response:
    proven, evidence = fields.received(visit, contract), visit.form.text("evidence", most=300)
    visit.form.check()
    switch_proof.record(visit.ctx, contract, proven=proven, evidence=evidence)
    return visit.redirect(visit.contract_url(contract), _("Erfasst. Es bleibt bei den Preisen von vor der Kündigung."))

"""A bill that is not issued, as a PDF for staff. It draws no number and is stored nowhere."""

from app.billing import instalments
from app.billing.drafting import Draft
from app.billing.models import Bill
from app.billing.printing import bill_facts
from app.contracts.models import Contract
from app.platform.context import Context
from app.platform.post import documents
from app.platform.rendering import pdf


def next_instalment_cents(ctx: Context, contract: Contract, draft: Draft) -> int:
    """What issuing it today would set; 0 where no instalments follow."""
    if draft.statement.final or draft.due.cycle == "monthly":
        return 0
    return instalments.calculated_cents(ctx, contract, draft.yearly_kwh or draft.history.yearly_kwh)


def render(ctx: Context, contract: Contract, draft: Draft) -> bytes:
    period = draft.due.period
    bill = Bill(
        number="",
        contract_id=contract.id,
        first_date=period.first,
        last_date=period.last,
        issued_date=ctx.today,
        statement=draft.statement,
        entry_id=0,
    )
    facts = bill_facts(ctx, contract, bill) | {"next_instalment": next_instalment_cents(ctx, contract, draft)}
    letter = documents.compose(ctx, "bill", contract.recipient, correction="", **facts)
    return pdf.render(letter | {"watermark": "ENTWURF"}, logo=documents.logo(ctx.supplier), issued_at=ctx.now)

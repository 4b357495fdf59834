"""The confirmation of a contract (§ 312f(2) BGB, § 41(1) and (4) EnWG, § 2(3) StromGVV)."""

from app.billing import instalments
from app.billing.outlook import outlook
from app.billing.queries import cycle_choices, cycle_on
from app.contracts.models import Agreement, Contract
from app.contracts.summary import summary_of
from app.metering.queries import current_meter
from app.payments.queries import live_mandate
from app.platform import documents, messages
from app.platform.context import Context
from app.rules.periods import add_months


def send(ctx: Context, contract: Contract, agreement: Agreement, *, start_moved: bool = False) -> None:
    """It also starts the instalments that it announces."""
    summary = summary_of(contract, agreement)
    meter = current_meter(ctx, contract)
    cents = contract.instalment_cents if agreement is contract.agreements[0] else summary.instalment_cents
    first_due = instalments.set_plan(ctx, contract, cents, not_before=summary.start)
    planned = (each.due_date for each in instalments.planned(ctx, contract, add_months(first_due, 2)))
    cycle = cycle_on(cycle_choices(ctx, contract), summary.start)
    facts = {
        "contract": contract,
        "agreement": agreement,
        "summary": summary,
        "meter": meter,
        "instalment_cents": cents,
        "mandate": live_mandate(ctx, contract),
        "outlook": outlook(summary.terms, cycle, start=summary.start, yearly_kwh=summary.yearly_kwh, smart=meter.smart),
        "first_due": next((day for day in planned if day >= first_due), first_due),
        "papers": documents.by_tokens(ctx, summary.terms.documents),
    }
    attachments = [documents.issue(ctx, contract.recipient, "confirmation", **facts)]
    if not start_moved:
        attachments += documents.by_tokens(ctx, summary.terms.documents)
    messages.send(ctx, contract.recipient, "confirmation", attach=attachments, facts=facts, start_moved=start_moved)

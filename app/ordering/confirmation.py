"""The confirmation of a contract (§ 312f(2) BGB, § 41(1) and (4) EnWG, § 2(3) StromGVV)."""

from app.billing.outlook import outlook
from app.billing.queries import cycle_choices, cycle_on
from app.contracts.models import Agreement, Contract
from app.contracts.summary import summary_of
from app.metering.queries import current_meter
from app.payments.queries import live_mandate
from app.platform import documents, messages
from app.platform.context import Context
from app.rules import deadlines


def send(ctx: Context, contract: Contract, agreement: Agreement, *, start_moved: bool = False) -> None:
    summary = summary_of(contract, agreement)
    meter = current_meter(ctx, contract)
    cycle = cycle_on(cycle_choices(ctx, contract), summary.start)
    facts = {
        "contract": contract,
        "agreement": agreement,
        "summary": summary,
        "meter": meter,
        "instalment_cents": contract.instalment_cents
        if agreement is contract.agreements[0]
        else summary.instalment_cents,
        "mandate": live_mandate(ctx, contract),
        "outlook": outlook(summary.terms, cycle, start=summary.start, yearly_kwh=summary.yearly_kwh, smart=meter.smart),
        "first_due": deadlines.first_instalment_due(
            supply_from=summary.start, demanded=contract.recipient.arrival(ctx.today), due_day=contract.due_day
        ),
        "papers": documents.by_tokens(ctx, summary.terms.documents),
    }
    attachments = [documents.issue(ctx, contract.recipient, "confirmation", **facts)]
    if not start_moved:
        attachments += documents.by_tokens(ctx, summary.terms.documents)
    messages.send(ctx, contract.recipient, "confirmation", attach=attachments, facts=facts, start_moved=start_moved)

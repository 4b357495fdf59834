"""Setting a contract's last day."""

from datetime import date
from typing import Any

from sqlmodel import select

from app.billing import instalments
from app.billing.bonuses.standing import standings
from app.billing.reversing import OVERBILLED as OVERBILLED
from app.contracts import grid
from app.contracts.models import Contract
from app.contracts.notice import binding_agreement
from app.contracts.summary import summary_of
from app.i18n import N_
from app.metering.queries import current_meter
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules.periods import DAY, first_of_month_from


def end_on(ctx: Context, contract: Contract, last_day: date, *, ground: str, **facts: Any) -> None:
    """Confirm the end with its `ground` (§ 41b(1) EnWG). An earlier end that is already set stands."""
    if contract.end_date and contract.end_date <= last_day:
        ground = "already"
    else:
        set_end(ctx, contract, last_day, ground=ground, received=facts.get("received"))
    summary = summary_of(contract, binding_agreement(ctx, contract), priced_on=facts.get("received", ctx.today))
    unsettled = [each for each in standings(ctx, contract) if each.state not in ("billed", "paid")]
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "contract_end",
        contract=contract,
        summary=summary,
        ground=ground,
        facts=facts,
        bonuses=unsettled,
        smart=current_meter(ctx, contract).smart,
    )


def set_end(ctx: Context, contract: Contract, last_day: date, *, ground: str, received: date | None = None) -> None:
    """All that an end brings about, without telling the customer."""
    contract.end_date, contract.end_ground, contract.period_end = last_day, ground, None
    instalments.take_back(ctx, contract, after=last_day)
    call_if_overbilled(ctx, contract, last_day)
    grid.report_end(ctx, contract, last_day)
    audit.record(ctx, contract.about, "contract.ended", N_("Vertragsende festgelegt"), formatting.short_day(last_day))
    # Nobody has left the second home, so a move that is reported afterwards does not end its supply in the past.
    end_dependents(ctx, contract, max(last_day, received or last_day))


def prolong(ctx: Context, contract: Contract, until: date | None, *, ground: str) -> None:
    """Put off or lift an end. Instalments that it had stopped go on."""
    contract.end_date, contract.end_ground, contract.period_end = until, ground, None
    contract.next_instalment_date = contract.next_instalment_date or first_of_month_from(
        ctx.today + instalments.BOOK_AHEAD + DAY
    )


def call_if_overbilled(ctx: Context, contract: Contract, last_day: date) -> None:
    """A bill that ends on the last day was no final bill either: it has the wrong title, fee and plan."""
    billed = contract.billed_until
    if billed and (billed > last_day or (billed == last_day and contract.billed_from)):
        tasks.drop_chores(ctx, contract.about, OVERBILLED)
        tasks.add_chore(ctx, contract.about, OVERBILLED, due=ctx.today)


def dependents(ctx: Context, main: Contract) -> list[Contract]:
    query = select(Contract).where(Contract.main_contract_id == main.id, Contract.state == "concluded")
    return list(ctx.db.exec(query.with_for_update(of=Contract)))


def end_dependents(ctx: Context, main: Contract, last_day: date) -> None:
    for contract in dependents(ctx, main):
        if contract.end_date is None or contract.end_date > last_day:
            end_on(ctx, contract, last_day, ground="main_contract", main=main)

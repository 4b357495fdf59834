"""The supplier's notice takes effect by arriving (§ 130 BGB). On paper it ends nothing until it is posted."""

from datetime import date
from typing import Any

from app.collection import arrears
from app.contracts import grid, notice
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.leaving import ending
from app.metering import adjoining
from app.metering.history import history_of
from app.platform import audit, checkpoints, tasks
from app.platform.context import Context
from app.platform.models import Document, PeriodStart
from app.platform.post import messages
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting

REGISTER_AGAIN = N_("Kündigung ist nicht zugegangen: Abmeldung beim Netzbetreiber zurücknehmen")
TOO_LATE = N_("Kündigung ist nicht zugegangen, der Vertrag aber schon abgewickelt: bitte klären")


def give(ctx: Context, contract: Contract, ground: str, reason: str, *, for_arrears: bool = False) -> None:
    """`ground` is "supplier" or "without_notice"."""
    NOTICE.require(ctx, contract.id)
    to = contract.recipient
    last_day = _last_day(ctx, contract, ground, to.arrival(ctx.today))
    facts: dict[str, Any] = {"ground": ground, "reason": reason, "for_arrears": for_arrears}
    facts["ended_anyway"] = contract.end_date and [contract.end_date.isoformat(), contract.end_ground]
    if to.email:
        NOTICE.ride_with(ctx, contract.about, contract.id, ["contract_end"], **facts)
        ending.end_on(ctx, contract, last_day, ground=ground, reason=reason)
        return
    audit.record(ctx, contract.about, "contract.notice_written", N_("Kündigung wartet auf den Versand"))
    starts = [NOTICE.of(contract.id, **facts)]
    messages.send_with_copy(
        ctx, to, "suppliers_notice", starts=starts, contract=contract, last_day=last_day, reason=reason
    )


def _last_day(ctx: Context, contract: Contract, ground: str, arrives: date) -> date:
    return notice.suppliers_end(ctx, contract, arrives) if ground == "supplier" else arrives


def _move(ctx: Context, start: PeriodStart) -> None:
    contract, ground = locked_contract(ctx, start.contract_id), start.facts["ground"]
    if contract.end_date and contract.end_ground == ground:
        _take_back(ctx, contract, contract.end_date, start)
    last_day = _last_day(ctx, contract, ground, start.arrival_date)
    if not start.runs or contract.state != "concluded" or last_day >= (contract.end_date or date.max):
        return
    if last_day == _last_day(ctx, contract, ground, start.worded_for):
        ending.set_end(ctx, contract, last_day, ground=ground)
    else:
        # It left later than it was worded, so the customer learns the day that holds.
        ending.end_on(ctx, contract, last_day, ground=ground, reason=start.facts.get("reason", ""))


def _take_back(ctx: Context, contract: Contract, last_day: date, start: PeriodStart) -> None:
    """A final bill or a next tenant rests on that day, and then a person must decide."""
    if last_day <= (contract.billed_until or date.min) or adjoining.after(ctx, history_of(ctx, contract)):
        if checkpoints.first_time(ctx, "notice did not arrive", contract.id):
            tasks.add_chore(ctx, contract.about, TOO_LATE, due=ctx.today)
        return
    anyway = start.facts.get("ended_anyway")
    day, ground = (date.fromisoformat(anyway[0]), anyway[1]) if anyway else (None, "")
    _go_on(ctx, contract, day, ground)
    for dependent in ending.dependents(ctx, contract):
        if (dependent.end_date, dependent.end_ground) == (last_day, "main_contract"):
            _go_on(ctx, dependent, day, "main_contract" if day else "")


def _go_on(ctx: Context, contract: Contract, until: date | None, ground: str) -> None:
    grid.take_back_end(ctx, contract, contract.end_date or ctx.today, title=REGISTER_AGAIN)
    ending.prolong(ctx, contract, until, ground=ground)
    if until:
        grid.report_end(ctx, contract, until)
    audit.record(ctx, contract.about, "contract.end_taken_back", N_("Kündigung nicht zugegangen: Vertrag läuft weiter"))


def _lapses(ctx: Context, start: PeriodStart) -> bool:
    contract = locked_contract(ctx, start.contract_id)
    last_day = _last_day(ctx, contract, start.facts["ground"], start.arrival_date)
    paid = start.facts.get("for_arrears") and not arrears.justify_notice(ctx, contract)
    if paid or contract.state != "concluded" or last_day >= (contract.end_date or date.max):
        audit.record(ctx, contract.about, "contract.notice_dropped", N_("Kündigung hat sich vor dem Druck erledigt"))
        return True
    return False


def _anew(ctx: Context, start: PeriodStart) -> list[Document] | None:
    contract = locked_contract(ctx, start.contract_id)
    last_day = _last_day(ctx, contract, start.facts["ground"], start.arrival_date)
    facts = {"contract": contract, "last_day": last_day, "reason": start.facts.get("reason", "")}
    return [messages.as_letter(ctx, contract.recipient, "suppliers_notice", **facts)] if facts["reason"] else None


def _says(ctx: Context, start: PeriodStart) -> str:
    last_day = _last_day(ctx, locked_contract(ctx, start.contract_id), start.facts["ground"], start.arrival_date)
    return f"Der letzte Tag der Lieferung ist der {formatting.day(last_day)}."


NOTICE = PeriodKind("suppliers_notice", N_("Kündigung"), says=_says, move=_move, anew=_anew, lapses=_lapses)

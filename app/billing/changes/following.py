"""The instalment when a change of prices turns out to apply, or not to, while later ones build on it."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from sqlmodel import col, select

from app.billing import instalments
from app.billing.models import PriceNotice
from app.contracts.models import Contract
from app.platform.context import Context
from app.platform.models import PeriodStart


@dataclass(frozen=True)
class _Step:
    """What one notice did to the instalment."""

    notice_id: int
    day: date
    holds: bool
    old_cents: int
    new_cents: int


def replan(ctx: Context, contract: Contract, start: PeriodStart, notice: PriceNotice) -> None:
    """`notice` has just been set to hold or not. An amount that someone has chosen since then stays."""
    steps = _steps(ctx, start.kind, notice.agreement_id)
    at = next((index for index, each in enumerate(steps) if each.notice_id == notice.id), None)
    if at is None or any(first.new_cents != second.old_cents for first, second in pairwise(steps[at:])):
        return
    before, after = _amounts(steps, reversing=notice.id), _amounts(steps)
    if before != after and before[-1] == contract.instalment_cents:
        for step, cents in zip(steps[at:], after[at:], strict=True):
            instalments.set_plan(ctx, contract, cents, not_before=step.day)


def undo_from(
    ctx: Context, contract: Contract, kind: str, agreement_id: int, day: date
) -> instalments.Instalment | None:
    """Back to the amount before the changes from `day` on. Returns its first instalment, of which the caller tells."""
    steps = [each for each in _steps(ctx, kind, agreement_id) if each.day >= day]
    unbroken = all(first.new_cents == second.old_cents for first, second in pairwise(steps))
    if not (steps and unbroken and steps[-1].new_cents == contract.instalment_cents and contract.is_open(ctx.today)):
        return None
    first = instalments.set_plan(ctx, contract, steps[0].old_cents, not_before=steps[0].day)
    return next((each for each in instalments.coming_year(ctx, contract) if each.due_date >= first), None)


def still_to_come(
    ctx: Context, contract: Contract, kind: str, agreement_id: int, after: date
) -> tuple[int, dict[date, int]]:
    """The amount on that day, and from each later change on. One that someone has chosen since holds throughout."""
    steps = [each for each in _steps(ctx, kind, agreement_id) if each.holds and each.day > after]
    unbroken = all(first.new_cents == second.old_cents for first, second in pairwise(steps))
    if not (steps and unbroken and steps[-1].new_cents == contract.instalment_cents):
        return contract.instalment_cents, {}
    return steps[0].old_cents, {each.day: each.new_cents for each in steps}


def _steps(ctx: Context, kind: str, agreement_id: int) -> list[_Step]:
    query = select(PriceNotice, PeriodStart).where(
        PriceNotice.agreement_id == agreement_id,
        PeriodStart.kind == kind,
        PeriodStart.subject_id == PriceNotice.id,
    )
    steps = {
        each.id: _Step(
            each.id, each.effective_date, bool(each.told_date), tie.facts["old_cents"], tie.facts["new_cents"]
        )
        for each, tie in ctx.db.exec(query.order_by(col(PriceNotice.effective_date)))
    }
    return [each for each in steps.values() if each.old_cents != each.new_cents]


def _amounts(steps: list[_Step], reversing: int | None = None) -> list[int]:
    amounts: list[int] = []
    for index, step in enumerate(steps):
        builds_on = index > 0 and steps[index - 1].new_cents == step.old_cents
        holds = step.holds != (step.notice_id == reversing)
        amounts.append(step.new_cents if holds else amounts[-1] if builds_on else step.old_cents)
    return amounts

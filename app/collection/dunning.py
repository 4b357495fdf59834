"""From reminder to reconnection (§§ 41f, 41g EnWG). Only the reminder is automatic; a person decides the rest."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Executable
from sqlmodel import col, func, or_, select

from app.collection import arrears, charges
from app.collection.arrears import arrears_of
from app.collection.models import Dunning, PaymentPlan
from app.collection.queries import dunning_of, plan_of
from app.collection.securities import security_of
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.payments import ledger
from app.payments.models import Entry
from app.platform import audit, documents, formatting, messages, tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.labels import Labels
from app.platform.prepared import prepared
from app.platform.tasks import TaskKind
from app.rules import arrears as rules
from app.rules.periods import DAY

GRACE = timedelta(days=7)
PAY_WITHIN = timedelta(days=10)
SMALLEST_REMINDER_CENTS = 500

DECIDE = TaskKind("arrears", N_("Rückstand: nächsten Schritt entscheiden"))
DISCONNECT, RECONNECT = N_("Sperre beim Netzbetreiber beauftragen"), N_("Entsperrung beim Netzbetreiber beauftragen")

_BOTH_FEES = ("disconnection", "reconnection")
_STEP_NAMES = {
    "threaten": N_("Sperre androhen"),
    "announce": N_("Sperre ankündigen"),
    "disconnect": N_("Sperre beauftragen"),
    "reconnect": N_("Versorgung wiederherstellen"),
}
STEPS = Labels("DUNNING_STEPS", **_STEP_NAMES)
Conditions = list[tuple[str, bool]]
_NEXT_STEP = {"reminded": "threaten", "threatened": "announce", "announced": "disconnect", "disconnected": "reconnect"}


@prepared
def _late_or_reminded(late_before: date) -> Executable:
    """Those who owe more than their instalments and bills of the last days. A taken-back one delays this by a week."""
    recent = (
        Entry.contract_id == Contract.id,
        Entry.cents > 0,
        Entry.due_date >= late_before,
        col(Entry.kind).in_(("instalment", "bill")),
    )
    not_late = select(func.coalesce(func.sum(Entry.cents), 0)).where(*recent).scalar_subquery()
    owes = col(Contract.balance_cents) >= SMALLEST_REMINDER_CENTS
    open_case = select(Dunning.contract_id).where(col(Dunning.closed_date).is_(None))
    return select(Contract.id).where(or_(owes & (Contract.balance_cents > not_late), col(Contract.id).in_(open_case)))


def contracts_to_watch(ctx: Context) -> list[int]:
    return list(_late_or_reminded(ctx.db, ctx.today - GRACE))


def watch(ctx: Context, contract_id: int) -> bool:
    """Remind, close what is paid, and call staff where a step has become possible."""
    contract = locked_contract(ctx, contract_id)
    behind, dunning, plan = arrears_of(ctx, contract), dunning_of(ctx, contract), plan_of(ctx, contract)
    if plan:
        arrears.follow_plan(ctx, contract, plan, behind)
    if not contract.is_open(ctx.today):
        # The next tenant must not be cut off.
        tasks.drop_chores(ctx, contract.about, DISCONNECT)
        if security_of(ctx, contract, "deposit"):
            return False
    if dunning is None:
        late = behind.cents >= SMALLEST_REMINDER_CENTS and behind.items[0].entry.due_date < ctx.today - GRACE
        if not late or ctx.today <= (contract.remind_from or date.min):
            return False
        _remind(ctx, contract, behind)
    elif plan and plan.state == "accepted" and not behind.items and dunning.stage != "disconnected":
        return False
    elif not behind.items and (dunning.stage != "disconnected" or not contract.is_open(ctx.today)):
        dunning.closed_date = ctx.today
        DECIDE.close(ctx, contract.id)
    else:
        broken_plan = plan is not None and plan.state == "accepted" and behind.cents > 0
        ripe = (
            all(holds for _text, holds in _conditions(ctx, contract, behind, dunning, plan))
            and ctx.today > dunning.reminded_date + PAY_WITHIN
        )
        if not (broken_plan or ripe):
            DECIDE.close(ctx, contract.id)
            return False
        DECIDE.open(
            ctx, contract.about, contract.id, due=ctx.today if dunning.stage == "disconnected" else ctx.today + GRACE
        )
    return True


def next_step(dunning: Dunning | None) -> str:
    return _NEXT_STEP[dunning.stage] if dunning else "threaten"


def conditions(ctx: Context, contract: Contract) -> Conditions:
    """What the next step needs, and whether each holds."""
    return _conditions(ctx, contract, arrears_of(ctx, contract), dunning_of(ctx, contract), plan_of(ctx, contract))


def _conditions(
    ctx: Context, contract: Contract, behind: arrears.Arrears, dunning: Dunning | None, plan: PaymentPlan | None
) -> Conditions:
    step, has_plan = next_step(dunning), plan is not None and plan.state == "accepted"
    if step == "reconnect":
        return [
            (
                _("Der Rückstand ist bezahlt oder gestundet, oder es liegt ein Härtefall vor."),
                not behind.cents or contract.hardship,
            )
        ]
    found = [
        (_("Der Vertrag läuft."), contract.is_open(ctx.today)),
        (_("Wir haben gemahnt."), dunning is not None),
        (
            _(
                "Der Rückstand von {amount} erreicht {least}.",
                amount=formatting.eur(behind.cents),
                least=formatting.eur(behind.threshold),
            ),
            behind.cents >= behind.threshold,
        ),
        (_("Es ist kein Härtefall gemeldet."), not contract.hardship),
        (_("Es läuft keine Ratenzahlung."), not has_plan),
    ]
    if dunning and dunning.disconnection_date:
        day = dunning.disconnection_date
        if dunning.welfare_date:
            day = max(day, rules.after_working_days(dunning.welfare_date, ctx.supplier.calendar))
        found.append((_("Alle Fristen sind abgelaufen ({day}).", day=formatting.day(day)), ctx.today >= day))
    return found


def fees_at_cost(ctx: Context, contract: Contract, step: str) -> list[str]:
    """The fees of this step for which staff must name the grid operator's price."""
    fees = contract.terms_on(ctx.today).fees
    names = {"disconnect": _BOTH_FEES[:1], "reconnect": _BOTH_FEES[1:]}.get(step, _BOTH_FEES)
    return [name for name in names if getattr(fees, name).at_cost]


def take_step(ctx: Context, contract: Contract, step: str, *, costs: Mapping[str, int]) -> None:
    """`costs` holds the cents for each of `fees_at_cost`."""
    dunning, behind = dunning_of(ctx, contract), arrears_of(ctx, contract)
    unmet = [text for text, holds in _conditions(ctx, contract, behind, dunning, plan_of(ctx, contract)) if not holds]
    if step != next_step(dunning):
        raise Refused(_("Darüber wurde schon entschieden."))
    # Staff may always restore supply.
    if dunning is None or (unmet and step != "reconnect"):
        raise Refused(" ".join([_("Dieser Schritt ist nicht zulässig. Nicht erfüllt:"), *unmet]))
    DECIDE.close(ctx, contract.id)
    terms = contract.terms_on(ctx.today)
    audit.record(ctx, contract.about, f"arrears.{step}", _STEP_NAMES[step], formatting.eur(behind.cents))
    if step in ("disconnect", "reconnect"):
        _order_grid_operator(ctx, contract, dunning, costs, disconnecting=step == "disconnect")
        return
    expected = [costs.get(name, getattr(terms.fees, name).total(ctx.today).gross) for name in _BOTH_FEES]
    facts = {"contract": contract, "behind": behind, "dunning": dunning, "terms": terms, "costs": expected}
    (_threaten if step == "threaten" else _announce)(ctx, contract, dunning, facts)


def _threaten(ctx: Context, contract: Contract, dunning: Dunning, facts: dict[str, Any]) -> None:
    to = contract.recipient
    dunning.stage, dunning.threatened_date = "threatened", to.arrival(ctx.today, paper=True)
    facts = facts | {"earliest": rules.AFTER_THREAT.after(dunning.threatened_date) + DAY}
    sheets = [
        messages.as_letter(ctx, to, "disconnection_threat", **facts),
        documents.issue(ctx, replace(to, address=()), "disconnection_forms", **facts),
    ]
    messages.send(ctx, to, "disconnection_threat", attach=sheets, paper=True, **facts)


def _announce(ctx: Context, contract: Contract, dunning: Dunning, facts: dict[str, Any]) -> None:
    to, calendar = contract.recipient, ctx.supplier.calendar
    after_threat = rules.AFTER_THREAT.after(dunning.threatened_date or ctx.today) + DAY
    after_letter = rules.after_working_days(to.arrival(ctx.today, paper=True), calendar)
    dunning.stage, dunning.disconnection_date = "announced", calendar.working_day_from(max(after_threat, after_letter))
    messages.send_with_copy(ctx, to, "disconnection_letter", paper=True, **facts)
    arrears.offer_plan(ctx, contract, paper=True)


def _order_grid_operator(
    ctx: Context, contract: Contract, dunning: Dunning, costs: Mapping[str, int], *, disconnecting: bool
) -> None:
    dunning.closed_date = None if disconnecting else ctx.today
    dunning.stage, name = "disconnected", "disconnection" if disconnecting else "reconnection"
    tasks.drop_chores(ctx, contract.about, DISCONNECT)
    tasks.add_chore(ctx, contract.about, DISCONNECT if disconnecting else RECONNECT, due=ctx.today)
    fee = charges.book_fee(ctx, contract, name, costs.get(name))
    messages.send_with_copy(
        ctx, contract.recipient, "disconnection_order", contract=contract, disconnecting=disconnecting, fee=fee
    )


def note_welfare_office(ctx: Context, contract: Contract) -> None:
    """Once it has been told, eight working days must pass (§ 41g(4) EnWG)."""
    if dunning := dunning_of(ctx, contract):
        dunning.welfare_date = ctx.today
        audit.record(ctx, contract.about, "arrears.welfare", N_("Sozialhilfeträger informiert"))


def lift_hardship(ctx: Context, contract: Contract) -> None:
    contract.hardship = False
    audit.record(ctx, contract.about, "arrears.hardship_over", N_("Härtefall besteht nicht mehr"))


def _remind(ctx: Context, contract: Contract, behind: arrears.Arrears) -> None:
    arrives = contract.recipient.arrival(ctx.today)
    ctx.add(Dunning(contract_id=contract.id, reminded_date=arrives))
    fee = contract.terms_on(ctx.today).fees.reminder.total(ctx.today).gross
    if fee:
        ledger.book(ctx, contract, "fee", fee, "Mahnkosten", due=arrives + PAY_WITHIN)
    audit.record(ctx, contract.about, "arrears.reminded", N_("Gemahnt"), formatting.eur(behind.cents))
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "reminder",
        contract=contract,
        behind=behind,
        fee=fee,
        pay_by=arrives + PAY_WITHIN,
        deposit=security_of(ctx, contract, "deposit"),
    )

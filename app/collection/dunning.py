"""From reminder to reconnection (§§ 41f, 41g EnWG). Only the reminder is automatic; a person decides the rest."""

from collections.abc import Mapping
from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, func, or_, select

from app.collection import arrears, charges, cut_offs, dunning_letters, grace, half_booked
from app.collection.arrears import arrears_of
from app.collection.cut_offs import DISCONNECT as DISCONNECT
from app.collection.cut_offs import RECONNECT as RECONNECT
from app.collection.dunning_letters import PAY_WITHIN as PAY_WITHIN
from app.collection.models import Dunning, PaymentPlan
from app.collection.queries import dunning_of, plan_of
from app.collection.securities import security_of
from app.contracts.areas import area_of
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.payments.models import Entry
from app.platform import audit, checkpoints, tasks
from app.platform.context import Context
from app.platform.due import due_query, today_minus
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.rendering.labels import Labels
from app.platform.tasks import TaskKind
from app.rules import arrears as rules

GRACE = timedelta(days=7)
SMALLEST_REMINDER_CENTS = 500

DECIDE = TaskKind("arrears", N_("Rückstand: nächsten Schritt entscheiden"))

_BOTH_FEES = ("disconnection", "reconnection")
_STEP_NAMES = {
    "threaten": N_("Sperre androhen"),
    "announce": N_("Sperre ankündigen"),
    "disconnect": N_("Sperre beauftragen"),
    "reconnect": N_("Versorgung wiederherstellen"),
}
STEPS = Labels("DUNNING_STEPS", **_STEP_NAMES)
_NEEDED_LETTERS = {
    "threaten": (dunning_letters.REMINDER,),
    "announce": (dunning_letters.REMINDER, dunning_letters.THREAT),
    "disconnect": (
        dunning_letters.REMINDER,
        dunning_letters.THREAT,
        dunning_letters.ANNOUNCEMENT,
        dunning_letters.OFFER,
    ),
}
Conditions = list[tuple[str, bool]]
_NEXT_STEP = {"reminded": "threaten", "threatened": "announce", "announced": "disconnect", "disconnected": "reconnect"}


@due_query(late_before=today_minus(GRACE))
def contracts_to_watch(late_before: date) -> Executable:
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


def watch(ctx: Context, contract_id: int) -> bool:
    """Remind, close what is paid, and call staff where a step has become possible."""
    contract = locked_contract(ctx, contract_id)
    arrears.review_order(ctx, contract)
    if half_booked.money_is_awaited(ctx):
        return False
    behind, dunning, plan = arrears_of(ctx, contract), dunning_of(ctx, contract), plan_of(ctx, contract)
    if plan:
        arrears.follow_plan(ctx, contract, plan, behind)
    if not contract.is_open(ctx.today) and security_of(ctx, contract, "deposit"):
        return False
    if dunning is None:
        late = behind.cents >= SMALLEST_REMINDER_CENTS and behind.items[0].due_date < ctx.today - GRACE
        if not late or grace.holds(ctx, contract):
            return False
        dunning_letters.remind(ctx, contract, behind)
    elif plan and plan.state == "accepted" and not behind.items and dunning.stage != "disconnected":
        return False
    elif cut_offs.CALL_OFF.is_open(ctx, contract.id):
        DECIDE.close(ctx, contract.id)
        return False
    elif not behind.items and (dunning.stage != "disconnected" or not contract.is_open(ctx.today)):
        dunning_letters.close(ctx, contract, dunning)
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
    if dunning is None:
        return found
    for kind in _NEEDED_LETTERS[step]:
        text = _("Das Schreiben „{title}“ ist versandt und kam nicht zurück.", title=_(kind.title))
        found.append((text, not kind.is_awaited(ctx, dunning.id)))
    if dunning.disconnection_date:
        day = dunning.disconnection_date
        if dunning.welfare_date:
            day = max(day, rules.after_working_days(dunning.welfare_date, ctx.supplier.calendar))
        found.append((_("Alle Fristen sind abgelaufen ({day}).", day=formatting.day(day)), ctx.today >= day))
    return found


def fees_at_cost(ctx: Context, contract: Contract, step: str) -> list[str]:
    """The fees of this step for which staff must name the grid operator's price."""
    if step == "reconnect" and cut_offs.is_with_us(ctx, contract):
        return []
    fees = contract.terms_on(ctx.today).fees
    names = {"disconnect": _BOTH_FEES[:1], "reconnect": _BOTH_FEES[1:]}.get(step, _BOTH_FEES)
    return [name for name in names if getattr(fees, name).at_cost]


def take_step(ctx: Context, contract: Contract, step: str, *, costs: Mapping[str, int]) -> None:
    """`costs` holds the cents for each of `fees_at_cost`."""
    if step != "reconnect":
        half_booked.require_no_money_awaited(ctx)
    dunning, behind = dunning_of(ctx, contract), arrears_of(ctx, contract)
    unmet = [text for text, holds in _conditions(ctx, contract, behind, dunning, plan_of(ctx, contract)) if not holds]
    if step != next_step(dunning):
        raise Refused(_("Darüber wurde schon entschieden."))
    # Staff may always restore supply.
    if dunning is None or (unmet and step != "reconnect"):
        raise Refused(" ".join([_("Dieser Schritt ist nicht zulässig. Nicht erfüllt:"), *unmet]))
    DECIDE.close(ctx, contract.id)
    if step == "reconnect" and cut_offs.is_with_us(ctx, contract):
        cut_offs.withdraw(ctx, contract, dunning)
        return
    terms = contract.terms_on(ctx.today)
    audit.record(ctx, contract.about, f"arrears.{step}", _STEP_NAMES[step], formatting.eur(behind.cents))
    if step in ("disconnect", "reconnect"):
        _order_grid_operator(ctx, contract, dunning, costs, disconnecting=step == "disconnect")
        return
    expected = [costs.get(name, getattr(terms.fees, name).total(ctx.today).gross) for name in _BOTH_FEES]
    (dunning_letters.threaten if step == "threaten" else dunning_letters.announce)(ctx, contract, dunning, expected)


def _order_grid_operator(
    ctx: Context, contract: Contract, dunning: Dunning, costs: Mapping[str, int], *, disconnecting: bool
) -> None:
    dunning.closed_date = None if disconnecting else ctx.today
    dunning.stage, name = "disconnected", "disconnection" if disconnecting else "reconnection"
    cut_offs.CALL_OFF.close(ctx, contract.id)
    area = area_of(ctx.supplier, contract)
    whom = area.grid_operator.name if ctx.supplier.grid_areas else ""
    tasks.add_chore(ctx, contract.about, DISCONNECT if disconnecting else RECONNECT, due=ctx.today, detail=whom)
    fee = charges.book_fee(ctx, contract, name, costs.get(name))
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "disconnection_order",
        contract=contract,
        grid_area=area,
        disconnecting=disconnecting,
        fee=fee,
    )


def note_welfare_office(ctx: Context, contract: Contract) -> None:
    """Once it has been told, eight working days must pass (§ 41g(4) EnWG)."""
    if dunning := dunning_of(ctx, contract):
        dunning.welfare_date = ctx.today
        audit.record(ctx, contract.about, "arrears.welfare", N_("Sozialhilfeträger informiert"))
        arrears.review_order(ctx, contract)


def lift_hardship(ctx: Context, contract: Contract) -> None:
    contract.hardship = False
    audit.record(ctx, contract.about, "arrears.hardship_over", N_("Härtefall besteht nicht mehr"))


def note_called_off(ctx: Context, contract: Contract) -> None:
    """The grid operator had the order, and did not carry it out."""
    dunning = dunning_of(ctx, contract)
    if dunning is None or dunning.stage != "disconnected":
        raise Refused(_("Darüber wurde schon entschieden."))
    cut_offs.withdraw(ctx, contract, dunning)


def note_carried_out(ctx: Context, contract: Contract) -> None:
    """Supply was cut while the grounds held. It stays so until all is paid or deferred (§ 41f(7) EnWG)."""
    order = cut_offs.order_of(ctx, contract)
    if order is None or not cut_offs.CALL_OFF.is_open(ctx, contract.id):
        raise Refused(_("Darüber wurde schon entschieden."))
    if arrears.must_reconnect(ctx, contract):
        raise Refused(_("Der Grund der Sperre ist entfallen. Bitte stellen Sie die Versorgung wieder her."))
    checkpoints.first_time(ctx, cut_offs.CARRIED_OUT, order.id)
    cut_offs.CALL_OFF.close(ctx, contract.id)
    audit.record(ctx, contract.about, "arrears.carried_out", N_("Sperre war schon vollzogen und bleibt"))

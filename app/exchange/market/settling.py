"""What staff can decide about a message that is refused, answered otherwise, or not answered at all."""

from dataclasses import dataclass
from datetime import date

from app.billing import instalments, reversing
from app.contracts import grid, grid_messages, old_supplier
from app.contracts.grid_models import GridMessage
from app.contracts.models import Contract
from app.contracts.tasks import ORDER
from app.exchange.market import answering, obstacles
from app.exchange.market.obstacles import Obstacle
from app.i18n import N_, _
from app.leaving import ending
from app.metering.queries import current_meter
from app.ordering import deciding, moved_start
from app.ordering.queries import order_for
from app.payments import mandates
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules import deadlines

REVERSED_BECAUSE = N_("Der Netzbetreiber hat den Lieferbeginn so nicht bestätigt.")


@dataclass(frozen=True)
class Choices:
    """What is the matter, and which of the ways below are open."""

    says: str
    obstacle: Obstacle | None
    follow: bool
    register_anew: bool
    repeat: bool
    give_up: bool
    leave: bool


def choices(ctx: Context, contract: Contract, message: GridMessage) -> Choices:
    answer, follows = message.answer, can_follow(contract, message)
    hindrance = obstacle(ctx, contract, message) if follows else None
    if answer is None:
        says = _(
            "Fragen Sie beim Marktdienstleister nach. Die Aufgabe schließt sich, sobald die Antwort übernommen ist."
        )
    elif message.kind == "start" and not follows:
        says = _("Die Anmeldung ist abgelehnt, und der Kunde weiß es. Der Vertrag ruht, bis Sie hier entscheiden.")
    else:
        says = answering.consequence(ctx, contract, message, answer).says
    if hindrance and message.kind == "end":
        says = f"{says} {hindrance.says}"
    elif follows and not hindrance and message.kind == "start":
        says = _("Der Antwort steht nichts mehr im Weg. Sie können sie übernehmen.")
    return Choices(
        says,
        hindrance,
        follow=follows and (hindrance is None or bool(hindrance.remedy)),
        register_anew=can_register_anew(ctx, contract, message),
        repeat=can_repeat(contract, message),
        give_up=message.kind == "start" and contract.awaits_registration,
        leave=can_leave(contract, message),
    )


def is_open(ctx: Context, message: GridMessage) -> bool:
    return grid_messages.UNANSWERED.is_open(ctx, message.id)


def obstacle(ctx: Context, contract: Contract, message: GridMessage) -> Obstacle | None:
    answer = message.answer
    if answer and message.kind == "start":
        return obstacles.to_start(ctx, contract, answer.day) if answer.day else obstacles.to_suspending(contract)
    return obstacles.to_end(ctx, contract, answer.day) if answer and answer.day and message.kind == "end" else None


def can_follow(contract: Contract, message: GridMessage) -> bool:
    """Whether the answer says something that the contract has yet to take over."""
    answer = message.answer
    if answer and message.kind == "start":
        return answer.confirmed or not contract.awaits_registration
    return bool(answer and answer.confirmed and message.kind == "end")


def follow(ctx: Context, contract: Contract, message: GridMessage, *, remedy: str = "") -> None:
    """`remedy` is the one that staff have agreed to."""
    _decide(ctx, message)
    answer, hindrance = message.answer, obstacle(ctx, contract, message)
    if answer is None or not can_follow(contract, message):
        raise Refused(_("Darüber wurde schon entschieden."))
    if hindrance and hindrance.remedy == remedy == "early_start":
        contract.agreements[0].early_start = True
        audit.record(ctx, contract.about, "contract.early_start", N_("Früher Lieferbeginn ausdrücklich verlangt"))
    elif hindrance and hindrance.remedy == remedy == "reverse":
        _reverse_bills(ctx, contract)
    elif hindrance:
        raise Refused(hindrance.says)
    if message.kind == "end" and answer.day:
        _move_end(ctx, contract, answer.day)
    else:
        answering.carry_out(ctx, contract, message, answering.consequence(ctx, contract, message, answer))


def _reverse_bills(ctx: Context, contract: Contract) -> None:
    undone = reversing.reverse_from(ctx, contract, contract.supply_from, REVERSED_BECAUSE)
    reversing.without_replacement(ctx, contract, undone)


def _move_end(ctx: Context, contract: Contract, last_day: date) -> None:
    old_end = contract.end_date or last_day
    if last_day > old_end:
        ending.prolong(ctx, contract, last_day, ground=contract.end_ground)
    ending.set_end(ctx, contract, last_day, ground=contract.end_ground)
    moved_start.follow_end(ctx, contract, old_end)
    messages.send_with_copy(
        ctx, contract.recipient, "end_moved", contract=contract, smart=current_meter(ctx, contract).smart
    )


def can_register_anew(ctx: Context, contract: Contract, message: GridMessage) -> bool:
    return message.kind in ("start", "previous") and contract.is_open(ctx.today) and not contract.billed_from


def earliest_start(ctx: Context, contract: Contract) -> date:
    agreement = contract.agreements[0]
    return deciding.first_possible_start(ctx, contract, agreement, agreement.concluded_date or ctx.today)


def register_anew(ctx: Context, contract: Contract, message: GridMessage, start: date) -> None:
    """With the contract's data as they are by then, so that a mended meter number goes along."""
    _decide(ctx, message)
    if not can_register_anew(ctx, contract, message):
        raise Refused(_("Darüber wurde schon entschieden."))
    if start < (earliest := earliest_start(ctx, contract)):
        raise Refused(_("Die Lieferung kann frühestens am {day} beginnen.", day=formatting.day(earliest)), "start")
    if start > deciding.LATEST_START.after(ctx.today):
        raise Refused(_("Bitte prüfen Sie die Jahreszahl."), "start")
    if start != contract.supply_from or contract.awaits_registration:
        if hindrance := obstacles.to_start(ctx, contract, start):
            raise Refused(hindrance.says, "start")
        moved_start.move(ctx, contract, start)
    grid.report_start(ctx, contract)


def can_repeat(contract: Contract, message: GridMessage) -> bool:
    return (message.kind == "end" and contract.end_date is not None) or (message.kind != "start" and message.is_refused)


def repeat(ctx: Context, contract: Contract, message: GridMessage) -> None:
    _decide(ctx, message)
    if not can_repeat(contract, message):
        raise Refused(_("Darüber wurde schon entschieden."))
    if message.kind == "end" and contract.end_date:
        grid.report_end(ctx, contract, contract.end_date, again=True)
        return
    grid_messages.close(ctx, message, "overtaken")
    chore = message.task
    grid_messages.add(
        ctx,
        contract,
        message.kind,
        message.day,
        title=chore.title,
        due=ctx.today,
        detail=chore.detail,
        cancels=message.cancels,
    )
    old_supplier.follow_start(ctx, contract)


def give_up(ctx: Context, contract: Contract, message: GridMessage, reason: str) -> None:
    """The supply will not come. What was paid goes back."""
    _decide(ctx, message)
    if not contract.awaits_registration:
        raise Refused(_("Darüber wurde schon entschieden."))
    for agreement in contract.agreements:
        if agreement.state in ("ordered", "concluded"):
            agreement.state = "refused"
            ORDER.close(ctx, agreement.id)
    if order := order_for(ctx, contract.agreements[0]):
        order.refusal = reason
    contract.state, contract.end_date, contract.end_ground = "refused", None, ""
    instalments.take_back(ctx, contract, after=date.min)
    contract.refund_due_date = min(deadlines.REFUND_PERIOD.after(ctx.today), contract.refund_due_date or date.max)
    grid.call_off(ctx, contract)
    ending.end_dependents(ctx, contract, ctx.today)
    mandate = mandates.end(ctx, contract, "contract_ended")
    audit.record(ctx, contract.about, "contract.given_up", N_("Vertrag aufgehoben"), reason)
    messages.send_with_copy(
        ctx, contract.recipient, "supply_given_up", contract=contract, reason=reason, mandate=mandate
    )


def can_leave(contract: Contract, message: GridMessage) -> bool:
    """A contract whose supply rests must not be left without a task."""
    return not (message.kind == "start" and contract.awaits_registration)


def leave(ctx: Context, contract: Contract, message: GridMessage, note: str) -> None:
    """It is cleared up outside the portal, and the contract stays as it is."""
    _decide(ctx, message)
    if not can_leave(contract, message):
        raise Refused(_("Bitte melden Sie neu an, oder heben Sie den Vertrag auf."))
    message.settled = True
    audit.record(ctx, contract.about, "grid_message.settled", N_("Meldung geklärt"), f"{message.reference}: {note}")


def _decide(ctx: Context, message: GridMessage) -> None:
    if not is_open(ctx, message):
        raise Refused(_("Darüber wurde schon entschieden."))
    grid_messages.UNANSWERED.close(ctx, message.id)

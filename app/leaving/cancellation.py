"""What a notice does to a contract: the customer's (§ 312k BGB), and the supplier's."""

from datetime import date

from app.billing import price_changes
from app.contracts import notice
from app.contracts.models import Contract
from app.i18n import _
from app.leaving import suppliers_notice
from app.leaving.ending import end_on
from app.leaving.models import Declaration, Move
from app.leaving.queries import move_of
from app.platform.context import Context
from app.platform.errors import Refused
from app.rules.periods import DAY


def end_date(ctx: Context, declaration: Declaration, contract: Contract) -> date | None:
    """The last day that the notice gives by itself; None where a person must judge its ground."""
    statement, received = declaration.statement, declaration.received_date
    if contract.state != "concluded":
        return None
    if contract.substitute:
        return max(received, statement.end_date or received)
    end = _by_its_kind(ctx, declaration, contract)
    return end and min(end, latest_end(ctx, declaration, contract))


def latest_end(ctx: Context, declaration: Declaration, contract: Contract) -> date:
    """What any notice achieves. Without a date that is the earliest day, whichever kind was ticked (§ 312k(5) BGB)."""
    statement, received = declaration.statement, declaration.received_date
    wish, leaving = statement.end_date, price_changes.leaving_day(ctx, contract, received, statement.end_date)
    ordinary = notice.ordinary_end(ctx, contract, received, wish)
    # Whoever names the day of the change means its beginning.
    if leaving and ordinary != wish and (wish is None or wish <= leaving + DAY):
        return min(ordinary, leaving)
    return ordinary


def _by_its_kind(ctx: Context, declaration: Declaration, contract: Contract) -> date | None:
    statement, received = declaration.statement, declaration.received_date
    match statement.notice_kind:
        case "ordinary":
            return notice.ordinary_end(ctx, contract, received, statement.end_date)
        case "price_change":
            wish = statement.end_date
            leaving = price_changes.leaving_day(ctx, contract, received, wish)
            if leaving and wish and wish > leaving + DAY and notice.ordinary_end(ctx, contract, received, wish) == wish:
                return wish
            return leaving
        case "moving":
            return notice.moving_end(ctx, contract, received, statement.end_date)
    return None


def _ground(ctx: Context, declaration: Declaration, contract: Contract, last_day: date) -> str:
    statement = declaration.statement
    if statement.notice_kind != "price_change" and last_day == _by_its_kind(ctx, declaration, contract):
        return statement.notice_kind
    over_a_change = last_day == price_changes.leaving_day(ctx, contract, declaration.received_date, statement.end_date)
    return "price_change" if over_a_change else "ordinary"


def is_clear(ctx: Context, declaration: Declaration, contract: Contract) -> bool:
    last_day, statement = end_date(ctx, declaration, contract), declaration.statement
    # A move that is reported afterwards comes with the new address; without one, staff ask.
    return last_day is not None and (last_day >= declaration.received_date or bool(statement.new_address))


def apply(ctx: Context, declaration: Declaration, contract: Contract, last_day: date | None = None) -> None:
    """`last_day` is what staff decided. They may let a customer go sooner, but never hold one longer."""
    if contract.state != "concluded":
        raise Refused(
            _("Dieser Vertrag ist nicht zustande gekommen. Eine offene Bestellung lehnen Sie stattdessen ab.")
        )
    statement, received = declaration.statement, declaration.received_date
    latest = end_date(ctx, declaration, contract) or latest_end(ctx, declaration, contract)
    last_day = last_day or latest
    if not min(received, latest) <= last_day <= latest:
        raise Refused(_("Das Ende muss zwischen dem Eingang und dem regulären Vertragsende liegen."), "last_day")
    ground = "agreed" if last_day < latest or contract.substitute else _ground(ctx, declaration, contract, last_day)
    if statement.notice_kind == "moving" and move_of(ctx, contract) is None:
        ctx.add(Move(contract_id=contract.id, received_date=received, move_date=statement.end_date or last_day))
    end_on(ctx, contract, last_day, ground=ground, received=received, wish=statement.end_date)


def give_notice(ctx: Context, contract: Contract, *, reason: str, no_duty_to_supply: bool) -> None:
    """The supplier's own ordinary notice."""
    if contract.stage(ctx.today) not in ("upcoming", "supplied"):
        raise Refused(_("Dieser Vertrag läuft nicht oder ist schon gekündigt."))
    if contract.terms_on(ctx.today).tariff.basic_supply and not no_duty_to_supply:
        message = _(
            "Die Grundversorgung lässt sich nur kündigen, wenn keine Pflicht zur Versorgung besteht (§ 20 StromGVV)."
        )
        raise Refused(message, "no_duty")
    suppliers_notice.give(ctx, contract, "supplier", reason)

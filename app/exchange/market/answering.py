"""What an answer does. `judge` changes nothing, so that a preview says what `take` will do."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

from app.billing import particulars
from app.billing.metered import revoked
from app.contracts import grid_messages, search
from app.contracts.grid_models import Answer, GridMessage
from app.contracts.models import Contract
from app.exchange.market import obstacles
from app.exchange.models import Effect
from app.i18n import N_, _
from app.ordering import moved_start
from app.platform import audit
from app.platform.context import Context
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules.periods import DAY, Span

START_REFUSED = N_("Netzbetreiber lehnt die Anmeldung ab: neu anmelden oder Vertrag aufheben")
REFUSED = N_("Meldung abgelehnt: mit dem Marktdienstleister klären")
OTHER_START = N_("Netzbetreiber nennt anderen Lieferbeginn: bitte entscheiden")
OTHER_END = N_("Netzbetreiber nennt anderes Lieferende: bitte entscheiden")
OTHER_NOTICE = N_("Alter Vertrag endet an anderem Tag: Lieferbeginn prüfen")
# A day further from the one asked for is a slip in the year.
FURTHEST = Span(2, "year").nominal_days


@dataclass(frozen=True)
class Verdict:
    """`task` is the title of the task to open, and `location` the market location to store."""

    effect: Effect
    says: str
    act: Callable[[], None] | None = None
    task: str = ""
    location: str = ""


def judge(ctx: Context, contract: Contract, message: GridMessage, answer: Answer) -> Verdict:
    if verdict := _doubt(ctx, message, answer) or _against_earlier(ctx, message, answer):
        return verdict
    location = answer.location if answer.location != contract.market_location_id else ""
    if message.state == "overtaken" and contract.market_location_id:
        location = ""
    start = (answer.day if message.kind == "start" else None) or contract.supply_from
    if location and (other := obstacles.holder_of_location(ctx, contract, location, start)):
        return Verdict("problem", held_by(location, other.number))
    verdict = consequence(ctx, contract, message, answer)
    if message.answer and (message.answer.confirmed, message.answer.day) == (answer.confirmed, answer.day):
        verdict = Verdict("taken", _("Ergänzt die frühere Antwort."))
    if not location:
        return verdict
    if old := contract.market_location_id:
        news = _("Die Marktlokations-ID {new} ersetzt {old}.", new=location, old=old)
        verdict = replace(verdict, effect="change") if verdict.effect == "taken" else verdict
    else:
        news = _("Marktlokations-ID: {new}.", new=location)
    return replace(verdict, says=f"{verdict.says} {news}", location=location)


def held_by(location: str, number: str) -> str:
    return _(
        "Die Marktlokation {location} gehört zur selben Zeit zum Vertrag {number}.", location=location, number=number
    )


def take(ctx: Context, contract: Contract, message: GridMessage, answer: Answer) -> Verdict:
    """The contract must be locked. An answer is evidence that its message has left."""
    verdict, earlier = judge(ctx, contract, message, answer), message.answer
    if verdict.effect in ("problem", "known"):
        return verdict
    if not earlier or (earlier.confirmed, earlier.day) != (answer.confirmed, answer.day):
        grid_messages.close(ctx, message, "overtaken" if message.state == "overtaken" else "answered")
        message.settled = False
    message.answers = (*message.answers, answer.model_copy(update={"given_date": answer.given_date or ctx.today}))
    summary = N_("Meldung bestätigt") if answer.confirmed else N_("Meldung abgelehnt")
    detail = f"{message.reference}: {formatting.short_day(answer.day) if answer.day else answer.reason}".rstrip(": ")
    facts = {"reference": message.reference, "kind": message.kind, "confirmed": answer.confirmed, "day": answer.day}
    audit.record(ctx, contract.about, "grid_message.answered", summary, detail, **facts)
    if verdict.location:
        revoked.set_market_location(ctx, contract, verdict.location)
        search.index(ctx, contract)
        particulars.close_if_complete(ctx, contract)
    carry_out(ctx, contract, message, verdict)
    return verdict


def carry_out(ctx: Context, contract: Contract, message: GridMessage, verdict: Verdict) -> None:
    if verdict.act:
        verdict.act()
    if verdict.task:
        kind = replace(grid_messages.UNANSWERED, title=verdict.task)
        kind.open(ctx, contract.about, message.id, due=ctx.today, detail=message.reference)


def consequence(ctx: Context, contract: Contract, message: GridMessage, answer: Answer) -> Verdict:
    """For the contract as it stands."""
    if message.state == "overtaken":
        says = _("Die Meldung ist überholt. Die Antwort wird vermerkt und verschiebt nichts.")
        return Verdict(
            "taken", says, None if answer.confirmed else lambda: grid_messages.drop_cancellation(ctx, contract, message)
        )
    if not answer.confirmed:
        if message.kind == "start":
            return _refused_start(ctx, contract)
        return Verdict("task", _("Abgelehnt. Klären Sie den Grund, und melden Sie bei Bedarf neu."), task=REFUSED)
    if answer.day is None or message.kind in ("cancel_start", "cancel_end"):
        return Verdict("taken", _("Das Storno ist bestätigt."))
    if message.kind == "start":
        return _confirmed_start(ctx, contract, answer.day)
    if message.kind == "previous":
        return confirmed_notice(answer.day, contract.supply_from)
    day = formatting.day(answer.day)
    # The day asked for may be later than the contract's, as the market takes no end in the past. It is news only
    # where the contract has the day of an answer that this one corrects.
    followed = any(each.day == contract.end_date for each in message.answers)
    if message.kind == "end" and answer.day != contract.end_date and (followed or answer.day != message.day):
        says = _(
            "Bestätigt ist der {day}, der Vertrag endet am {end}. Er ändert sich erst, wenn Sie es entscheiden.",
            day=day,
            end=formatting.day(contract.end_date or message.day),
        )
        return Verdict("task", says, task=OTHER_END)
    return Verdict("taken", _("Bestätigt zum {day}.", day=day))


def confirmed_notice(last_day: date, start: date) -> Verdict:
    """Only the grid operator's answer moves the start."""
    day = formatting.day(last_day)
    if last_day + DAY == start:
        return Verdict("taken", _("Bestätigt zum {day}.", day=day))
    says = _(
        "Der alte Vertrag endet am {day}, unser Lieferbeginn ist der {start}. Melden Sie zum Folgetag neu an.",
        day=day,
        start=formatting.day(start),
    )
    return Verdict("task", says, task=OTHER_NOTICE)


def _confirmed_start(ctx: Context, contract: Contract, start: date) -> Verdict:
    days = {"day": formatting.day(start), "old": formatting.day(contract.supply_from)}
    if start == contract.supply_from and not contract.awaits_registration:
        return Verdict("taken", _("Bestätigt zum {day}.", day=days["day"]))
    if obstacle := obstacles.to_start(ctx, contract, start):
        says = _("Bestätigt ist der {day} statt des {old}.", **days)
        return Verdict("task", f"{says} {obstacle.says}", task=OTHER_START)
    if contract.awaits_registration:
        says = _("Die Lieferung beginnt doch, am {day}. Der Kunde erhält eine neue Bestätigung.", day=days["day"])
    else:
        says = _("Lieferbeginn am {day} statt am {old}. Der Kunde erhält eine neue Bestätigung.", **days)
    return Verdict("change", says, lambda: moved_start.move(ctx, contract, start))


def _refused_start(ctx: Context, contract: Contract) -> Verdict:
    if obstacle := obstacles.to_suspending(contract):
        return Verdict("task", f"{_('Die Anmeldung ist abgelehnt.')} {obstacle.says}", task=REFUSED)

    def suspend() -> None:
        if not contract.awaits_registration:
            moved_start.suspend(ctx, contract)
            messages.send_with_copy(ctx, contract.recipient, "start_refused", contract=contract)

    says = _("Die Anmeldung ist abgelehnt. Lieferung und Abschläge ruhen, und der Kunde erfährt es.")
    return Verdict("task", says, suspend, START_REFUSED)


def _doubt(ctx: Context, message: GridMessage, answer: Answer) -> Verdict | None:
    if message.state == "overtaken" and not message.may_have_left:
        return Verdict(
            "problem", _("Diese Meldung war vor dem Senden überholt. Bitte fragen Sie nach, was gemeint ist.")
        )
    if answer.confirmed and answer.day is None and message.kind not in ("cancel_start", "cancel_end"):
        return Verdict("problem", _("Der bestätigte Tag fehlt."))
    if answer.day and abs((answer.day - message.day).days) > FURTHEST:
        return Verdict("problem", _("Bitte prüfen Sie die Jahreszahl."))
    if answer.given_date and answer.given_date > ctx.today:
        return Verdict("problem", _("Der Tag der Antwort liegt in der Zukunft."))
    return None


def _against_earlier(ctx: Context, message: GridMessage, answer: Answer) -> Verdict | None:
    """Files come twice and in any order, so only its day makes an answer the correction of another."""
    last = message.answer
    if last is None:
        return None
    given, last_given = answer.given_date, last.given_date or ctx.today
    alike = [each for each in message.answers if (each.confirmed, each.day) == (answer.confirmed, answer.day)]
    repeats = [each for each in alike if answer.location in ("", each.location)]
    if repeats and (last in repeats or not given or given <= last_given):
        return Verdict("known", _("Diese Antwort ist schon übernommen."))
    if last in alike and not last.location:
        return None
    if given is None:
        says = _("Die Meldung ist schon anders beantwortet. Eine Berichtigung braucht ihren Tag in „Antwort vom“.")
        return Verdict("problem", says)
    return Verdict("known", _("Eine neuere Antwort liegt schon vor.")) if given < last_given else None

"""Taking a reading, and deciding one that was queried."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.i18n import N_, _
from app.metering import counting
from app.metering.history import History, history_of
from app.metering.insight import insight
from app.metering.models import Reading, ReadingState, Source
from app.platform import audit
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.storage.database import lock
from app.platform.tasks import TaskKind
from app.rules import deadlines, plausibility
from app.rules.periods import Span

QUERIED = TaskKind("reading", N_("Zählerstand prüfen"))
DECIDE_WITHIN = timedelta(days=7)
OLDEST = Span(-3, "year")
OPERATORS_SUBSTITUTE = "Ersatzwert des Netzbetreibers"


@dataclass(frozen=True)
class Entered:
    """A reading as it was sent. `sent_date` is the day a card or call arrived, where that was not today."""

    read_date: date
    kwh: tuple[int, ...]
    source: Source = "customer"
    sent_date: date | None = None
    remark: str = ""
    photo_token: str = ""
    corrects: int | None = None


@dataclass(frozen=True)
class Query:
    """Why a value looks wrong, the reading it was held against, and the likely slip."""

    doubt: plausibility.Doubt
    other: Reading | None
    used_kwh: int
    mend: plausibility.Mend | None


def query_about(history: History, entered: Entered) -> Query | None:
    corrected = _corrected(history, entered)
    point = history.meter_on(entered.read_date).point(entered.read_date, entered.kwh)
    around = history.neighbours(entered.read_date, without=corrected)
    doubt = plausibility.doubt(point, around)
    if doubt is None:
        return None
    before, after = history.around(entered.read_date, without=corrected)
    used = sum(around.before.advance_to(point)) if around.before else 0
    return Query(doubt, after if doubt == "above_later" else before, used, plausibility.mend(point, around))


def check_date(ctx: Context, read_date: date) -> None:
    if read_date > ctx.today:
        raise Refused(_("Dieser Tag liegt in der Zukunft. Bitte nennen Sie den Tag der Ablesung."), "read_date")
    if read_date < OLDEST.after(ctx.today):
        raise Refused(_("Bitte prüfen Sie die Jahreszahl."), "read_date")


def takes_readings(contract: Contract) -> bool:
    return contract.state in ("ordered", "concluded") or contract.end_date is not None


def submit(
    ctx: Context, contract: Contract, entered: Entered, history: History | None = None, *, odd: bool | None = None
) -> Reading:
    """Keep the reading. It counts if it is plausible and not late. The same one again changes nothing.

    A caller that has asked `query_about` with this `history` says whether it was `odd`.
    """
    check_date(ctx, entered.read_date)
    if entered.sent_date and entered.sent_date < entered.read_date:
        raise Refused(_("Der Eingang kann nicht vor der Ablesung liegen."), "received")
    if not takes_readings(contract):
        raise Refused(_("Zu diesem Vertrag wurde kein Strom geliefert. Wir brauchen keinen Zählerstand."))
    history = history or history_of(ctx, contract)
    if twin := twin_of(history, entered):
        return twin
    state = _state(ctx, history, entered, odd)
    if corrected := _corrected(history, entered):
        corrected.state = "replaced"
        QUERIED.close(ctx, corrected.id)
    reading = counting.keep(
        ctx,
        history,
        entered.read_date,
        entered.kwh,
        source=entered.source,
        state=state,
        remark=entered.remark,
        photo_token=entered.photo_token,
        sent_date=entered.sent_date if entered.sent_date != ctx.today else None,
        basis=OPERATORS_SUBSTITUTE if entered.source == "estimate" else "",
    )
    call_staff(ctx, contract, [*history.readings, reading])
    audit.record(
        ctx, contract.about, "reading.received", N_("Zählerstand eingegangen"), summary(reading), **facts(reading)
    )
    # A letter only where it tells the customer something new.
    if entered.source in ("customer", "staff") and (contract.customer.email or reading.by_guest or state == "late"):
        found = insight(counting.including(history, reading), reading)
        messages.send(ctx, contract.recipient, "reading_received", contract=contract, reading=reading, insight=found)
    return reading


def twin_of(history: History, entered: Entered) -> Reading | None:
    live = (
        each for each in history.readings if each.state in ("counts", "late", "queried") and each.source != "estimate"
    )
    return next((each for each in live if _repeats(entered, each)), None)


def _repeats(entered: Entered, stored: Reading) -> bool:
    """What somebody saw is no repeat of an estimate, and the operator's value none of one that came too late."""
    says_more = (stored.source == "estimate" and entered.source != "estimate") or (
        stored.state == "late" and entered.source in ("operator", "estimate")
    )
    return (stored.read_date, stored.kwh) == (entered.read_date, entered.kwh) and not says_more


def is_known(history: History, entered: Entered) -> Reading | None:
    """For another system's value: the same one in any state, or a true reading that an estimate must not replace."""
    same_day = (each for each in reversed(history.readings) if each.read_date == entered.read_date)
    return next(
        (each for each in same_day if _repeats(entered, each) or (entered.source == "estimate" and each.is_true)), None
    )


def decide(ctx: Context, reading: Reading, *, accept: bool, reason: str) -> None:
    contract = contract_by_id(ctx, reading.contract_id)
    lock(ctx.db, contract)
    if reading.state != "queried":
        raise Refused(_("Über diesen Zählerstand wurde schon entschieden."))
    if not accept and not reason:
        raise Refused(_("Bitte nennen Sie den Grund. Er steht in der Nachricht an den Kunden."), "reason")
    reading.state, reading.decision = "counts" if accept else "rejected", reason
    QUERIED.close(ctx, reading.id)
    history = history_of(ctx, contract)
    call_staff(ctx, contract, history.readings)
    if accept:
        counting.let_count(ctx, history, reading)
        audit.record(
            ctx, contract.about, "reading.accepted", N_("Zählerstand übernommen"), summary(reading), **facts(reading)
        )
    else:
        audit.record(
            ctx, contract.about, "reading.rejected", N_("Zählerstand abgelehnt"), summary(reading), **facts(reading)
        )
    messages.send(ctx, contract.recipient, "reading_decided", contract=contract, reading=reading)


def move_to_new_meter(ctx: Context, contract: Contract, later: list[tuple[Reading, ReadingState]]) -> None:
    """What was read after an unknown exchange was read on the new meter. Each comes with its state before."""
    for reading, state in later:
        history = history_of(ctx, contract)
        if reading.source == "estimate" or state not in ("counts", "queried"):
            continue
        reading.meter_id, reading.billed = history.meters[-1].id, False
        if query_about(history, Entered(reading.read_date, reading.kwh)) is None:
            reading.state = "counts"
            QUERIED.close(ctx, reading.id)
            counting.let_count(ctx, history, reading)
    call_staff(ctx, contract, history_of(ctx, contract).readings)


def is_correctable(reading: Reading) -> bool:
    return (
        reading.state in ("counts", "late", "queried") and reading.source in ("customer", "staff") and not reading.fixed
    )


def summary(reading: Reading) -> str:
    return f"{formatting.short_day(reading.read_date)}: {' / '.join(map(str, reading.kwh))} kWh"


def facts(reading: Reading) -> dict[str, Any]:
    return {name: getattr(reading, name) for name in ("id", "read_date", "kwh", "state", "source")}


def call_staff(ctx: Context, contract: Contract, readings: list[Reading]) -> None:
    """One task for a contract: the reading that has waited longest. Deciding it brings up the next."""
    if first := min((each for each in readings if each.state == "queried"), key=lambda each: each.id, default=None):
        due = local_date(first.received_at) + DECIDE_WITHIN
        QUERIED.open(ctx, contract.about, first.id, due=due, detail=summary(first))


def _corrected(history: History, entered: Entered) -> Reading | None:
    if entered.corrects is None:
        return None
    reading = next((each for each in history.readings if each.id == entered.corrects), None)
    if reading is None or not is_correctable(reading):
        raise Refused(
            _("Dieser Stand ist schon abgerechnet oder ersetzt. Bitte schreiben Sie uns, wenn er falsch war.")
        )
    return reading


def _state(ctx: Context, history: History, entered: Entered, odd: bool | None) -> ReadingState:
    sent, corrected = entered.sent_date or ctx.today, _corrected(history, entered)
    # Mending a typing error does not make a timely reading late.
    timely_before = corrected is not None and corrected.state != "late" and corrected.read_date == entered.read_date
    window = history.contract.terms_on(sent).readings.window
    if (
        entered.source in ("customer", "staff")
        and not timely_before
        and deadlines.is_late_reading(entered.read_date, sent, window)
    ):
        return "late"
    if odd is None:
        odd = query_about(history, entered) is not None
    # Staff who insist have decided.
    return "queried" if odd and not (ctx.by_staff and entered.remark) else "counts"

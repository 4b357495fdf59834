"""Asking for a reading, reminding once, and estimating when none comes (§ 40a EnWG)."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from sqlalchemy import Executable
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.formats import calendar_entry
from app.i18n import N_, _, speaking
from app.metering import counting, links
from app.metering.history import History, history_of
from app.metering.models import Purpose, Reading, ReadingRequest
from app.platform import audit, outbox, tasks
from app.platform.clock import local_instant
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.models import Document, PeriodStart
from app.platform.post import messages
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting
from app.platform.rendering.drawings import qr_code
from app.platform.storage.database import found
from app.platform.storage.prepared import prepared
from app.platform.tokens import seal
from app.rules.periods import DAY, first_of_month_from

READ_OURSELVES = N_("Zähler selbst ablesen")
REMIND_BEFORE = timedelta(days=5)
LEAST_TIME_TO_READ = timedelta(days=7)
FIRST_HOUR, MINUTES_OF_SENDING = 8, 600


@prepared
def _request(contract_id: int, target: date) -> SelectOfScalar[ReadingRequest]:
    return select(ReadingRequest).where(ReadingRequest.contract_id == contract_id, ReadingRequest.target_date == target)


def request_for(ctx: Context, contract: Contract, target: date) -> ReadingRequest | None:
    return next(iter(_request(ctx.db, contract.id, target).all()), None)


def ask(ctx: Context, contract: Contract, purpose: Purpose, *, target: date, earliest: date, due: date) -> None:
    history = history_of(ctx, contract)
    request = ctx.add(
        ReadingRequest(
            contract_id=contract.id, purpose=purpose, target_date=target, earliest_date=earliest, due_date=due
        )
    )
    if any(reading.read_date >= earliest for reading in history.true_readings):
        request.state = "answered"
    elif contract.read_by_supplier:
        tasks.add_chore(ctx, contract.about, READ_OURSELVES, due=due, detail=formatting.short_day(target))
    elif not history.meters[-1].smart:
        request.remind_date = due - REMIND_BEFORE if due - REMIND_BEFORE > ctx.today + DAY else None
        arrives = contract.recipient.arrival(ctx.today).isoformat()
        CARD.ride_with(ctx, contract.about, request.id, ["reading_request"], due=due.isoformat(), arrives=arrives)
        _write(ctx, history, request, reminder=False)


def _move(ctx: Context, start: PeriodStart) -> None:
    request, _history = _locked(ctx, start.subject_id)
    if request.state == "open":
        due, is_late = date.fromisoformat(start.facts["due"]), start.arrival_date.isoformat() > start.facts["arrives"]
        request.due_date = max(due, start.arrival_date + LEAST_TIME_TO_READ) if is_late else due
        request.remind_date = request.remind_date and request.due_date - REMIND_BEFORE


def _anew(ctx: Context, start: PeriodStart) -> list[Document]:
    request, history = _locked(ctx, start.subject_id)
    if request.state != "open" or not is_wanted(history.contract, request):
        return []
    to, facts = replace(history.contract.recipient, email=None), _wording(ctx, history, request, reminder=False)
    return [messages.as_letter(ctx, to, "reading_request", **facts | {"qr": qr_code(facts["link"])})]


CARD = PeriodKind("reading_request", N_("Zählerstand melden"), move=_move, anew=_anew)


@due_query()
def reminders_due(today: date) -> Executable:
    return select(ReadingRequest.id).where(col(ReadingRequest.remind_date) <= today, ReadingRequest.due_date >= today)


def remind(ctx: Context, request_id: int) -> None:
    request, history = _locked(ctx, request_id)
    if CARD.is_awaited(ctx, request.id):
        return
    if (
        request.remind_date
        and is_wanted(history.contract, request)
        and not any(each.state == "queried" for each in history.readings)
    ):
        _write(ctx, history, request, reminder=True)
    request.remind_date = None


@due_query()
def missed_requests(today: date) -> Executable:
    missed = (ReadingRequest.state == "open", ReadingRequest.due_date < today)
    return select(ReadingRequest.id).where(*missed, ~CARD.awaited(ReadingRequest.id))


def estimate_missed(ctx: Context, request_id: int) -> None:
    request, history = _locked(ctx, request_id)
    if request.state != "open":
        return
    request.state, request.remind_date = "missed", None
    contract = history.contract
    # A missing start reading is worked out backwards once there is a true one.
    if (
        request.purpose != "move_in"
        and not ctx.supplier.bills_elsewhere
        and is_wanted(contract, request)
        and (reading := estimate(ctx, history, request.target_date))
    ):
        audit.record(ctx, contract.about, "reading.estimated", N_("Zählerstand geschätzt"), reading.basis)
        if contract.customer.email:
            link, day = ctx.settings.base_url + links.path_for(ctx, contract), request.target_date
            messages.send(
                ctx,
                contract.recipient,
                "reading_estimated",
                contract=contract,
                reading=reading,
                request=request,
                came_late=any(
                    each.read_date >= request.earliest_date for each in history.readings if each.state == "late"
                ),
                factors=partial(_factors, history, day) if reading.basis == basis(history, day) else None,
                link=link,
            )


def estimate(ctx: Context, history: History, day: date) -> Reading | None:
    """The meter's figure at the end of `day`; None for a meter that was never read."""
    standing = [each for each in history.readings if each.state == "counts" and each.read_date == day]
    if standing:
        return standing[-1]
    kwh = history.curve.shown_at(day, history.meter_on(day).id)
    return counting.keep(ctx, history, day, kwh, source="estimate", basis=basis(history, day)) if kwh else None


def basis(history: History, day: date) -> str:
    """The factors behind a calculated figure, in German as bills state them (§ 40a(2) EnWG)."""
    with speaking("de"):
        return _factors(history, day)


def nearest_seen(history: History, day: date) -> Reading | None:
    return min(history.seen_readings, key=lambda each: abs(each.read_date - day), default=None)


def _factors(history: History, day: date) -> str:
    factors, use = [], formatting.kwh(sum(history.yearly_kwh))
    if nearest := nearest_seen(history, day):
        read = formatting.short_day(nearest.read_date)
        factors.append(
            _("Ablesung vom {day}", day=read)
            if nearest.is_true
            else _("verspätet gemeldeter Stand vom {day}", day=read)
        )
    factors.append(
        _("Jahresverbrauch von {use} nach Ihren bisherigen Zählerständen", use=use)
        if history.measured_yearly
        else _("Jahresverbrauch von {use} nach den Angaben im Vertrag", use=use)
    )
    return ", ".join([*factors, _("jahreszeitlich gewichtet (BDEW-Profil H25)")])


def set_monthly_reminder(ctx: Context, contract: Contract, *, wanted: bool) -> None:
    contract.reminder_date = first_of_month_from(ctx.today + DAY) if wanted else None
    summary = N_("Monatliche Erinnerung eingeschaltet") if wanted else N_("Monatliche Erinnerung ausgeschaltet")
    audit.record(ctx, contract.about, "reading.reminder", summary)


@due_query()
def monthly_reminders_due(today: date) -> Executable:
    return select(Contract.id).where(col(Contract.reminder_date) <= today)


def remind_monthly(ctx: Context, contract_id: int) -> None:
    contract = locked_contract(ctx, contract_id)
    if contract.reminder_date and contract.reminder_date <= ctx.today:
        running = contract.is_open(ctx.today) and contract.customer.email
        contract.reminder_date = first_of_month_from(ctx.today + DAY) if running else None
        if running:
            _write(ctx, history_of(ctx, contract), None, reminder=False)


def is_wanted(contract: Contract, request: ReadingRequest) -> bool:
    """A withdrawal, an earlier end or another start can overtake a request."""
    if request.purpose == "move_in":
        return contract.state == "concluded" and request.target_date == contract.supply_from - DAY
    return request.target_date <= (contract.end_date or date.max)


def _locked(ctx: Context, request_id: int) -> tuple[ReadingRequest, History]:
    request = found(ctx.db.get(ReadingRequest, request_id))
    return request, history_of(ctx, locked_contract(ctx, request.contract_id))


def _write(ctx: Context, history: History, request: ReadingRequest | None, *, reminder: bool) -> None:
    contract, facts = history.contract, _wording(ctx, history, request, reminder=reminder)
    messages.send(
        ctx,
        contract.recipient,
        "reading_request",
        calendar=("Zaehlerstand.ics", _deadline_entry(ctx, contract, request, facts["link"])) if request else None,
        priority=outbox.BULK,
        not_before=_sending_time(ctx, contract),
        **facts,
    )


def _wording(ctx: Context, history: History, request: ReadingRequest | None, *, reminder: bool) -> dict[str, Any]:
    contract = history.contract
    link = ctx.settings.base_url + links.path_for(ctx, contract)
    return {
        "contract": contract,
        "meter": history.meters[-1],
        "request": request,
        "reminder": reminder,
        "link": link,
        "qr": None if contract.customer.email else qr_code(link),
    }


def _deadline_entry(ctx: Context, contract: Contract, request: ReadingRequest, link: str) -> str:
    unique = seal(ctx.settings, "calendar", contract.number_key, request.target_date.isoformat())[:32]
    with speaking(contract.recipient.language):
        return calendar_entry.all_day(
            uid=f"{unique}@{urlsplit(link).hostname}",
            day=request.due_date,
            stamp=ctx.now,
            title=_("Letzter Tag: Zählerstand an {supplier} melden", supplier=ctx.supplier.short_name),
            text=f"{_('Zählerstand melden, ohne Anmeldung')}:\n{link}",
            url=link,
        )


def _sending_time(ctx: Context, contract: Contract) -> datetime:
    """Spread over the day, so that the town does not arrive all at once."""
    return local_instant(ctx.today, FIRST_HOUR) + timedelta(minutes=contract.id % MINUTES_OF_SENDING)

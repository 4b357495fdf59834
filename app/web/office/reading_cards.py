"""A stack of reading cards, typed in without the mouse. The address holds the stack's day and the card in hand."""

import re
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any
from urllib.parse import urlencode

from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.queries import contract_by_number, locked_contract
from app.i18n import _
from app.metering import cards, readings
from app.metering.history import History, history_of
from app.metering.models import Reading
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.rules import deadlines, pricing, typed
from app.rules.identifiers import number_key
from app.rules.periods import Span
from app.web.kit import fields
from app.web.kit.forms import Invalid
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

URL = f"{OFFICE}/ablesekarten"
pages = Pages(Access.STAFF, URL)

# In place of a number, and on the number pad too.
LAST_CARD = "-"


@dataclass(frozen=True)
class Doubts:
    """What is asked before a card is stored. Sending the same figures again answers it."""

    query: readings.Query | None
    rival: Reading | None
    late_days: int | None

    def __bool__(self) -> bool:
        return bool(self.query or self.rival or self.late_days)


@pages.get()
def show(visit: Visit) -> Response:
    ctx, form, lines = visit.ctx, visit.form, cards.entered_today(visit.ctx)
    asked = {name: visit.query(key) for name, key in (("number", "nummer"), ("card", "karte"), ("contract", "vertrag"))}
    form.preset(**asked, stack=visit.query("eingang") or ctx.today)
    stack, number = _received(visit, "stack"), form.text("number", optional=True)
    if number == LAST_CARD:
        form.values["number"] = number = ""
        form.values["card"] = str(lines[0].card.id) if lines else ""
    line = _line(visit)
    contract = line.contract if line else contract_by_number(ctx, form["contract"]) if form["contract"] else None
    named = cards.contracts_named(ctx, number) if number and not contract else []
    contract = contract or (named[0] if len(named) == 1 else None)
    facts: dict[str, Any] = {
        "line": line,
        "doubts": form.prepared.get("doubts"),
        "history": None,
        "choices": [],
        "unknown": False,
    }
    if contract and stack:
        facts |= _card_in_hand(visit, history_of(ctx, contract), line, stack)
    elif number and stack:
        facts |= {"choices": named or cards.suggestions(ctx, number), "unknown": not named}
    # The page's summary of errors would take the focus from the field that needs it.
    errors, form.errors = _worded(visit), {}
    return visit.render(
        "office/reading_cards.html",
        status=422 if errors and form.submitted else 200,
        errors=errors,
        stack=stack,
        link=partial(_link, stack),
        lines=lines,
        count=cards.count_today(ctx),
        **facts,
    )


@pages.post(once=True)
def enter(visit: Visit) -> Response:
    ctx, form = visit.ctx, visit.form
    contract = locked_contract(ctx, found(contract_by_number(ctx, form["contract"])).id)
    received = _received(visit, "received")
    kwh = fields.reading(form, history_of(ctx, contract).meters[-1].register_count)
    read_date = form.need("read_date", partial(_day_up_to, received or ctx.today))
    if received and read_date and read_date > received:
        form.fail("read_date", _("Dieser Tag liegt nach dem Eingang am {day}.", day=formatting.short_day(received)))
    form.check()
    assert received
    readings.check_date(ctx, read_date)
    form.values["read_date"] = formatting.short_day(read_date)
    if form["card"]:
        cards.take_back(ctx, _own_line(visit, contract))
    # A card that is put right may be of another stack.
    onward = _link(_received(visit, "stack") if form["card"] else received)
    history, entered = history_of(ctx, contract), readings.Entered(read_date, kwh, "staff", received)
    twin = readings.twin_of(history, entered)
    if twin and not form["card"]:
        said = _("Schon erfasst: {name}, {reading}.", name=contract.party.name, reading=readings.summary(twin))
        return visit.redirect(onward, said)
    figures = f"{read_date}:{kwh}:{received}"
    if not twin and form["insist"] != figures and (doubts := _doubts(history, entered)):
        form.values["insist"], form.prepared["doubts"] = figures, doubts
        raise Invalid
    return visit.redirect(onward, _outcome(contract, twin or cards.enter(ctx, history, entered)))


@pages.post("/zuruecknehmen", once=True, page=show)
def take_back(visit: Visit) -> Response:
    contract = locked_contract(visit.ctx, found(contract_by_number(visit.ctx, visit.form["contract"])).id)
    cards.take_back(visit.ctx, _own_line(visit, contract))
    said = _("Die Karte von {name} ist zurückgenommen.", name=contract.party.name)
    return visit.redirect(_link(_received(visit, "stack")), said)


@pages.post("/klaeren", once=True, page=show)
def put_aside(visit: Visit) -> Response:
    form = visit.form
    stack, number, says = _received(visit, "stack"), form.text("number"), form.text("says", most=300)
    form.check()
    assert stack
    cards.put_aside(visit.ctx, f"{number}: {says}", stack)
    return visit.redirect(_link(stack), _("Die Karte liegt jetzt bei den Aufgaben."))


def _link(stack: date | None, **query: object) -> str:
    return f"{URL}?{urlencode({'eingang': formatting.short_day(stack) if stack else '', **query})}"


def _day_up_to(last: date, text: str) -> date:
    """Also 17.12 and 1712, whose year is that of the latest such day up to `last`."""
    short = re.fullmatch(r"([0-9]{1,2})[.,]([0-9]{1,2})[.,]?|([0-9]{2})([0-9]{2})", typed.line(text).replace(" ", ""))
    if not short:
        return typed.day(text)
    day, month = (int(each) for each in short.groups() if each)
    # A day shortly after `last` is a slip to be refused, not one of the year before.
    latest = Span(1, "month").after(last)
    return typed.day(f"{day}.{month}.{latest.year - ((month, day) > (latest.month, latest.day))}")


def _received(visit: Visit, name: str) -> date | None:
    form, today = visit.form, visit.ctx.today
    day, first = form.need(name, partial(_day_up_to, today)), Span(-6, "month").after(today)
    if day and not first <= day <= today:
        form.fail(name, _("Bitte nennen Sie einen Tag vom {day} bis heute.", day=formatting.day(first)))
    if name in form.errors:
        return None
    form.values[name] = formatting.short_day(day)
    return day


def _line(visit: Visit) -> cards.Line | None:
    card_id = typed.whole_number(visit.form["card"])
    return cards.line_of(visit.ctx, card_id) if card_id else None


def _own_line(visit: Visit, contract: Contract) -> cards.Line:
    line = _line(visit)
    if line is None or line.contract.id != contract.id:
        visit.form.values["card"] = ""
        raise Refused(_("Diese Karte wurde inzwischen berichtigt oder zurückgenommen."))
    return line


def _card_in_hand(visit: Visit, history: History, line: cards.Line | None, stack: date) -> dict[str, Any]:
    form, meter = visit.form, history.last_meter
    names = [f"reading_{each}" for each in pricing.registers(meter.register_count)]
    form.preset(received=line.card.received_date if line else stack)
    if line:
        form.preset(read_date=line.reading.read_date, **dict(zip(names, line.reading.kwh, strict=True)))
    seen = [each for each in history.readings if each.state in ("counts", "late", "queried")]
    typed_key = number_key(form["number"])
    return {
        "history": history,
        "meter": meter,
        "names": names,
        "last": next((each for each in reversed(seen) if not line or each.id != line.reading.id), None),
        "old_meter": next(
            (each for each in history.meters if each.removed_date and each.number_key == typed_key), None
        ),
    }


def _doubts(history: History, entered: readings.Entered) -> Doubts:
    sent = entered.sent_date or entered.read_date
    late = deadlines.is_late_reading(entered.read_date, sent, history.contract.terms_on(sent).readings.window)
    days = (sent - entered.read_date).days if late else None
    return Doubts(readings.query_about(history, entered), cards.rival_of(history, entered), days)


def _outcome(contract: Contract, reading: Reading) -> str:
    said = f"{contract.party.name}, {readings.summary(reading)}."
    if reading.state == "late":
        return _("Als verspätet gespeichert: {card} Der Kunde wird um einen neuen Stand gebeten.", card=said)
    if reading.state == "queried":
        return _("Zur Prüfung gespeichert: {card} Der Stand liegt bei den Aufgaben.", card=said)
    return _("Gespeichert: {card}", card=said)


def _worded(visit: Visit) -> dict[str, str]:
    """The errors, with the prompts for empty fields in this page's words."""
    form = visit.form
    prompts = {"says": _("Bitte schreiben Sie ab, was auf der Karte steht.")}
    prompts |= dict.fromkeys(("read_date", "received", "stack"), _("Bitte geben Sie den Tag ein, zum Beispiel 1712."))
    return {name: error if form[name].strip() else prompts.get(name, error) for name, error in form.errors.items()}

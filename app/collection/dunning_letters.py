"""The letters from reminder to announcement, and the periods that run from each (§ 41f(1), (5) EnWG)."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from app.collection import arrears
from app.collection.arrears import arrears_of
from app.collection.models import Dunning
from app.collection.queries import ANNOUNCEMENT_KIND, OFFER_KIND, REMINDER_KIND, THREAT_KIND, plan_of
from app.collection.securities import security_of
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.payments import ledger
from app.payments.demands import DEMAND
from app.platform import audit
from app.platform.context import Context
from app.platform.models import Document, PeriodStart
from app.platform.post import documents, messages
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting
from app.rules import arrears as rules
from app.rules.periods import DAY

PAY_WITHIN = timedelta(days=10)


def remind(ctx: Context, contract: Contract, behind: arrears.Arrears) -> None:
    to = contract.recipient
    dunning = ctx.add(Dunning(contract_id=contract.id, reminded_date=to.arrival(ctx.today)))
    # The flat fee stands for paper and postage, which a mail does not cost (§ 309 Nr. 5 BGB).
    cents = 0 if to.email else contract.terms_on(ctx.today).fees.reminder.total(ctx.today).gross
    due = dunning.reminded_date + PAY_WITHIN
    fee = ledger.book(ctx, contract, "fee", cents, "Mahnkosten", due=due) if cents else None
    starts = [REMINDER.of(dunning.id, fee=cents, fee_id=fee and fee.id)]
    starts += [DEMAND.of(fee.id, days=PAY_WITHIN.days)] if fee else []
    audit.record(ctx, contract.about, "arrears.reminded", N_("Gemahnt"), formatting.eur(behind.cents))
    messages.send_with_copy(ctx, to, "reminder", starts=starts, **_reminder(ctx, contract, dunning, behind, cents))


def threaten(ctx: Context, contract: Contract, dunning: Dunning, costs: list[int]) -> None:
    to = contract.recipient
    THREAT.call_off(ctx, dunning.id)
    dunning.stage, dunning.threatened_date = "threatened", to.arrival(ctx.today, paper=True)
    facts, starts = _facts(ctx, contract, dunning, costs), [THREAT.of(dunning.id, costs=costs)]
    sheets = _threat_sheets(ctx, contract, facts)
    messages.send(ctx, to, "disconnection_threat", attach=sheets, paper=True, starts=starts, **facts)


def announce(ctx: Context, contract: Contract, dunning: Dunning, costs: list[int]) -> None:
    to = contract.recipient
    for earlier in (ANNOUNCEMENT, OFFER):
        earlier.call_off(ctx, dunning.id)
    dunning.stage, dunning.disconnection_date = "announced", _first_day(ctx, dunning, to.arrival(ctx.today, paper=True))
    facts, starts = _facts(ctx, contract, dunning, costs), [ANNOUNCEMENT.of(dunning.id, costs=costs)]
    messages.send_with_copy(ctx, to, "disconnection_letter", paper=True, starts=starts, **facts)
    OFFER.ride_with(ctx, contract.about, dunning.id, ["payment_plan"])
    arrears.offer_plan(ctx, contract, paper=True)


def close(ctx: Context, contract: Contract, dunning: Dunning) -> None:
    """A letter that has not reached the customer is dropped, costs no fee, and counts as no threat."""
    dunning.closed_date = ctx.today
    reminder = REMINDER.start_of(ctx, dunning.id)
    if reminder and not reminder.runs:
        for entry in ledger.account_of(ctx, contract).standing:
            if entry.id == reminder.facts.get("fee_id"):
                ledger.reverse(ctx, contract, entry)
    if THREAT.is_awaited(ctx, dunning.id):
        dunning.threatened_date = None
    for kind in (REMINDER, THREAT, ANNOUNCEMENT, OFFER):
        kind.call_off(ctx, dunning.id)


def _reminder(ctx: Context, contract: Contract, dunning: Dunning, behind: arrears.Arrears, fee: int) -> dict[str, Any]:
    pay_by, deposit = dunning.reminded_date + PAY_WITHIN, security_of(ctx, contract, "deposit")
    return {"contract": contract, "behind": behind, "fee": fee, "pay_by": pay_by, "deposit": deposit}


def _facts(ctx: Context, contract: Contract, dunning: Dunning, costs: list[int]) -> dict[str, Any]:
    return {
        "contract": contract,
        "behind": arrears_of(ctx, contract),
        "dunning": dunning,
        "terms": contract.terms_on(ctx.today),
        "costs": costs,
        "earliest": _after_threat(ctx, dunning),
    }


def _threat_sheets(ctx: Context, contract: Contract, facts: dict[str, Any]) -> list[Document]:
    return [
        messages.as_letter(ctx, contract.recipient, "disconnection_threat", **facts),
        documents.issue(ctx, replace(contract.recipient, address=()), "disconnection_forms", **facts),
    ]


def _after_threat(ctx: Context, dunning: Dunning) -> date:
    return rules.AFTER_THREAT.after(dunning.threatened_date or ctx.today) + DAY


def _first_day(ctx: Context, dunning: Dunning, announced: date) -> date:
    calendar = ctx.supplier.calendar
    return calendar.working_day_from(max(_after_threat(ctx, dunning), rules.after_working_days(announced, calendar)))


def _case(ctx: Context, start: PeriodStart) -> tuple[Contract, Dunning]:
    return locked_contract(ctx, start.contract_id), ctx.db.get_one(Dunning, start.subject_id)


def _move_reminder(ctx: Context, start: PeriodStart) -> None:
    _case(ctx, start)[1].reminded_date = start.arrival_date


def _move_threat(ctx: Context, start: PeriodStart) -> None:
    contract, dunning = _case(ctx, start)
    dunning.threatened_date = start.arrival_date
    if dunning.disconnection_date:
        announced = ANNOUNCEMENT.start_of(ctx, dunning.id)
        by_threat = ctx.supplier.calendar.working_day_from(_after_threat(ctx, dunning))
        stated = max(dunning.disconnection_date, by_threat)
        dunning.disconnection_date = _first_day(ctx, dunning, announced.arrival_date) if announced else stated
    arrears.review_order(ctx, contract)


def _move_announcement(ctx: Context, start: PeriodStart) -> None:
    contract, dunning = _case(ctx, start)
    if dunning.disconnection_date:
        dunning.disconnection_date = _first_day(ctx, dunning, start.arrival_date)
    arrears.review_order(ctx, contract)


def _reminder_lapses(ctx: Context, start: PeriodStart) -> bool:
    """A case that has gone further is closed by the daily run, or by reconnecting."""
    contract, dunning = _case(ctx, start)
    if arrears_of(ctx, contract).cents:
        return False
    if dunning.stage == "reminded":
        close(ctx, contract, dunning)
    return True


def _reminder_anew(ctx: Context, start: PeriodStart) -> list[Document]:
    contract, dunning = _case(ctx, start)
    facts = _reminder(ctx, contract, dunning, arrears_of(ctx, contract), start.facts.get("fee", 0))
    return [messages.as_letter(ctx, contract.recipient, "reminder", **facts)]


def _threat_lapses(ctx: Context, start: PeriodStart) -> bool:
    contract, dunning = _case(ctx, start)
    if dunning.stage == "disconnected" or arrears.allow_disconnection(ctx, contract):
        return False
    dunning.stage, dunning.threatened_date, dunning.disconnection_date = "reminded", None, None
    ANNOUNCEMENT.call_off(ctx, dunning.id)
    return True


def _threat_anew(ctx: Context, start: PeriodStart) -> list[Document] | None:
    contract, dunning = _case(ctx, start)
    costs = start.facts.get("costs")
    return _threat_sheets(ctx, contract, _facts(ctx, contract, dunning, costs)) if costs else None


def _announcement_lapses(ctx: Context, start: PeriodStart) -> bool:
    contract, dunning = _case(ctx, start)
    if dunning.stage == "announced" and not arrears.allow_disconnection(ctx, contract):
        dunning.stage, dunning.disconnection_date = "threatened", None
    return dunning.stage != "announced"


def _announcement_anew(ctx: Context, start: PeriodStart) -> list[Document] | None:
    contract, dunning = _case(ctx, start)
    if costs := start.facts.get("costs"):
        facts = _facts(ctx, contract, dunning, costs)
        return [messages.as_letter(ctx, contract.recipient, "disconnection_letter", **facts)]
    return None


def _offer_lapses(ctx: Context, start: PeriodStart) -> bool:
    contract, dunning = _case(ctx, start)
    plan = plan_of(ctx, contract)
    return not (plan and plan.state == "offered" and dunning.stage == "announced")


def _threat_says(ctx: Context, start: PeriodStart) -> str:
    dunning = _case(ctx, start)[1]
    return f"Wir sperren frühestens am {formatting.day(dunning.disconnection_date or _after_threat(ctx, dunning))}."


REMINDER = PeriodKind(REMINDER_KIND, N_("Mahnung"), move=_move_reminder, anew=_reminder_anew, lapses=_reminder_lapses)
THREAT = PeriodKind(
    THREAT_KIND, N_("Androhung der Stromsperre"), _threat_says, _move_threat, _threat_anew, _threat_lapses
)
ANNOUNCEMENT = PeriodKind(
    ANNOUNCEMENT_KIND,
    N_("Ankündigung der Stromsperre"),
    _threat_says,
    _move_announcement,
    _announcement_anew,
    _announcement_lapses,
)
# It must come with the announcement at the latest (§ 41g(1) EnWG).
OFFER = PeriodKind(OFFER_KIND, N_("Angebot für Raten"), lapses=_offer_lapses)

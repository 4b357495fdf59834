"""What a caller asks about a contract, gathered for its page in the back office."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlmodel import col, select

from app.billing.models import PriceNotice
from app.billing.queries import standing_bills
from app.collection.corrections import paid_after_write_off
from app.collection.models import DUNNING_STAGES
from app.collection.queries import dunning_of, plan_of
from app.collection.transfers import open_transfers
from app.contracts import notice
from app.contracts.models import Contract
from app.exchange import external
from app.exchange.models import ExternalAccount
from app.i18n import _
from app.leaving import moving
from app.leaving.queries import move_of
from app.metering.history import history_of
from app.payments.arrangements import disputed_cents
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.models import AuditEntry, Task
from app.platform.rendering.formatting import eur, shown_day
from app.platform.storage.paging import slice_of
from app.service import notes
from app.service.queries import coming_appointments
from app.web.account.home import Home
from app.web.kit.visit import Visit


@dataclass(frozen=True)
class Matter:
    """Something under way that is no task. `page` is below the contract's address."""

    title: str
    page: str
    note: str = ""
    tone: str = ""


@dataclass(frozen=True)
class Balance:
    """`cents` is negative for a credit. `as_of` is set where another system keeps the books."""

    cents: int
    overdue_cents: int = 0
    as_of: date | None = None


@dataclass(frozen=True)
class Happening:
    at: datetime
    entry: AuditEntry | None = None
    filed: notes.Filed | None = None


def facts(visit: Visit, contract: Contract, home: Home) -> dict[str, Any]:
    ctx, move, history = visit.ctx, move_of(visit.ctx, contract), history_of(visit.ctx, contract)
    visit.form.preset(kind="note")
    filed = notes.notes_of(ctx, contract)[::-1]
    happenings = [Happening(each.note.at, filed=each) for each in filed]
    if not visit.query("notizen"):
        happenings += [Happening(each.at, entry=each) for each in audit.timeline(ctx, contract.about)]
    live = [each for each in history.readings if each.state in ("counts", "late", "queried")]
    elsewhere = ctx.supplier.bills_elsewhere
    bills = ctx.db.exec(external.bills_of(contract).limit(1)) if elsewhere else standing_bills(ctx, contract, most=1)
    may_cancel = contract.stage(ctx.today) in ("upcoming", "supplied")
    return {
        "balance": _balance(ctx, contract),
        "reading": live[-1] if live else None,
        "meter": history.last_meter,
        "bill": next(iter(bills), None),
        "earliest_end": notice.ordinary_end(ctx, contract, ctx.today) if may_cancel else None,
        "tasks": ctx.db.exec(tasks.open_tasks().where(Task.contract_id == contract.id)).all(),
        "matters": [*_of_money(ctx, contract), *_of_the_customer(ctx, home), *_of_the_contract(ctx, contract)],
        "note_count": len(filed),
        "timeline": slice_of(sorted(happenings, key=lambda each: each.at, reverse=True), visit.page_number),
        "may_offer": move is not None and moving.may_offer(ctx, contract, move),
    }


def _balance(ctx: Context, contract: Contract) -> Balance:
    if ctx.supplier.bills_elsewhere:
        sent = ctx.db.get(ExternalAccount, contract.id)
        return Balance(contract.balance_cents, as_of=sent.as_of if sent else contract.imported_date)
    # A debit that the bank has not answered yet is no arrear.
    overdue = sum(each.cents for each in open_transfers(ctx, contract) if each.day < ctx.today)
    return Balance(contract.balance_cents, overdue)


def _of_money(ctx: Context, contract: Contract) -> Iterator[Matter]:
    if ctx.supplier.bills_elsewhere:
        return
    if dunning := dunning_of(ctx, contract):
        day = dunning.disconnection_date if dunning.stage == "announced" else None
        note = _("Ankündigung: Stromsperre ab {day}", day=shown_day(day)) if day else _("Zahlungsrückstand")
        yield Matter(DUNNING_STAGES[dunning.stage], "/mahnstand", note, "bad")
    plan = plan_of(ctx, contract)
    if plan and plan.state == "accepted":
        note = _("{amount} in {count} Raten", amount=eur(plan.cents), count=plan.months)
        yield Matter(_("Ratenplan läuft"), "/zahlungshilfe", note)
    if cents := disputed_cents(ctx, contract):
        yield Matter(_("{amount} sind bestritten", amount=eur(cents)), "/mahnstand")
    if cents := paid_after_write_off(ctx, contract):
        note = _(
            "{amount} stehen als Guthaben da. Gelten sie der Forderung, stornieren Sie die Ausbuchung.",
            amount=eur(cents),
        )
        yield Matter(_("Zahlung nach Ausbuchung"), "/buchen", note, "bad")
    if contract.hardship:
        yield Matter(_("Härtefall vermerkt"), "/mahnstand")


def _of_the_customer(ctx: Context, home: Home) -> Iterator[Matter]:
    for each in home.to_dos:
        late = each.due is not None and each.due < ctx.today
        note = ""
        if each.due:
            day = shown_day(each.due)
            note = _("Fällig seit {day}", day=day) if late else _("Bis {day}", day=day)
        yield Matter(_("Beim Kunden: {what}", what=each.title), each.page, note, "bad" if late else "")


def _of_the_contract(ctx: Context, contract: Contract) -> Iterator[Matter]:
    latest = contract.agreements[-1]
    if latest is not contract.agreements[0] and latest.state == "concluded" and latest.start_date > ctx.today:
        title = _(
            "Ab {day} gilt der Tarif {tariff}.", day=shown_day(latest.start_date), tariff=latest.terms.tariff.name
        )
        yield Matter(title, "/vertrag")
    told = select(col(PriceNotice.effective_date)).filter_by(contract_id=contract.id)
    coming = told.where(col(PriceNotice.told_date).is_not(None), PriceNotice.effective_date > ctx.today)
    for day in sorted(set(ctx.db.exec(coming))) if contract.is_open(ctx.today) else ():
        yield Matter(_("Neue Preise oder Bedingungen ab {day}", day=shown_day(day)), "/dokumente")
    for each in coming_appointments(ctx, contract):
        days = _("{first} oder {second}", first=shown_day(each.first_date), second=shown_day(each.second_date))
        yield Matter(_("Besuch angekündigt"), "/anliegen", days)
    move = move_of(ctx, contract) if contract.end_date else None
    if move and move.offered_date and not move.next_contract_id:
        yield Matter(_("Fortsetzung angeboten"), "/umzug", str(move.new_address))
    ending = contract.end_date and contract.supply_from <= contract.end_date < ctx.today
    if (
        ending
        and not ctx.supplier.bills_elsewhere
        and (contract.billed_until or date.min) < (contract.end_date or date.min)
    ):
        yield Matter(_("Schlussrechnung steht aus"), "/rechnungen")

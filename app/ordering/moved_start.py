"""All that hangs on the first day of supply, for a contract that has no bill yet."""

from datetime import date

from sqlmodel import select

from app.billing import instalments
from app.billing.bonuses import paying
from app.billing.changes import following, late_letters
from app.contracts import guarantees, old_supplier
from app.contracts.models import Agreement, Contract
from app.contracts.terms import ContractTerms
from app.i18n import N_
from app.metering import claims, reading_requests
from app.metering.history import history_of
from app.metering.models import ReadingRequest
from app.metering.queries import contracts_at_meter, current_meter
from app.ordering import confirmation
from app.payments import ledger
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.rendering import formatting
from app.rules.periods import DAY

GAP = N_("Lücke nach dem vorherigen Vertrag am Zähler: Lieferung ohne Bestellung erfassen?")


def move(ctx: Context, contract: Contract, start: date) -> None:
    """The customer gets a new confirmation. The caller has checked the day, and tells the grid operator if need be."""
    agreement, number = contract.agreements[0], current_meter(ctx, contract).number
    _mind_the_gap(ctx, contract, start)
    agreement.start_date = contract.supply_from = start
    contract.state = "concluded"
    if contract.billed_until:
        contract.billed_until = start - DAY if contract.imported_date else None
    _follow_guarantee(ctx, contract, agreement)
    _forget_schedule(ctx, contract)
    # Those that have fallen due within the supply stay owed. The confirmation announces the others anew.
    for entry in ledger.account_of(ctx, contract).standing:
        if entry.kind == "instalment" and not start <= entry.due_date <= ctx.today:
            ledger.reverse(ctx, contract, entry)
    claims.review(ctx, contract, number)
    old_supplier.follow_start(ctx, contract)
    audit.record(ctx, contract.about, "contract.start_moved", N_("Lieferbeginn geändert"), formatting.short_day(start))
    confirmation.send(ctx, contract, agreement, start_moved=True)


def suspend(ctx: Context, contract: Contract) -> None:
    """Supply does not begin until `move` names a day. Nothing is booked, debited, asked for or billed meanwhile."""
    contract.state = "ordered"
    _forget_schedule(ctx, contract)
    instalments.take_back(ctx, contract, after=date.min)
    paying.take_back(ctx, contract)


def _follow_guarantee(ctx: Context, contract: Contract, agreement: Agreement) -> None:
    before = agreement.terms
    guarantees.honour(ctx, agreement)
    put_off_instalment(ctx, contract, agreement, before)


def put_off_instalment(ctx: Context, contract: Contract, agreement: Agreement, old: ContractTerms) -> None:
    """A guarantee may reach over a rise that was told. That is told anew later, and raises the instalment only then."""
    before = {sheet.valid_from for sheet in old.tariff.prices}
    kept = {sheet.valid_from for sheet in agreement.terms.tariff.prices}
    if put_off := [day for day in before if day > max(kept)]:
        following.undo_from(ctx, contract, late_letters.NOTICE.name, agreement.id, min(put_off))


def _forget_schedule(ctx: Context, contract: Contract) -> None:
    """The daily run works it out again. What somebody read off the meter stays true of its own day."""
    contract.period_end = contract.next_instalment_date = contract.information_date = None
    for request in ctx.db.exec(select(ReadingRequest).where(ReadingRequest.contract_id == contract.id)).all():
        reading_requests.CARD.call_off(ctx, request.id)
        ctx.db.delete(request)
    tasks.drop_chores(ctx, contract.about, reading_requests.READ_OURSELVES)


def follow_end(ctx: Context, contract: Contract, old_end: date) -> None:
    """For the contracts that come next at the meter, once this one's last day has moved."""
    for other in contracts_at_meter(ctx, current_meter(ctx, contract).number):
        if other.state in ("ordered", "concluded") and other.supply_from > contract.supply_from:
            _mind_the_gap(ctx, other, other.supply_from, adjoined=old_end + DAY >= other.supply_from)


def _mind_the_gap(ctx: Context, contract: Contract, start: date, *, adjoined: bool = False) -> None:
    """The predecessor's end rests on their own notice. So the days between are nobody's until staff say whose."""
    had_gap = tasks.drop_chores(ctx, contract.about, GAP)
    first_meter = history_of(ctx, contract).meters[0]
    others = (each for each in contracts_at_meter(ctx, first_meter.number) if each is not contract)
    end = max((each.end_date for each in others if each.end_date and each.supply_from < start), default=None)
    if end and end + DAY < start and (had_gap or adjoined or end + DAY >= contract.supply_from):
        detail = f"{formatting.short_day(end + DAY)} – {formatting.short_day(start - DAY)}"
        tasks.add_chore(ctx, contract.about, GAP, due=max(ctx.today, end), detail=detail)

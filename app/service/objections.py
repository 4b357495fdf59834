"""What an objection is against, and how much of it stays out of the arrears (§ 41f(3) EnWG)."""

from dataclasses import dataclass, replace
from datetime import date

from sqlmodel import col, select

from app.billing.models import PriceNotice
from app.billing.queries import standing_bills
from app.collection import arrears
from app.contracts.models import Contract
from app.contracts.summary import summary_of
from app.contracts.terms import PriceChange, kept_terms
from app.i18n import _
from app.payments import ledger
from app.payments.arrangements import Dispute, cents_of, disputes_of
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.service.models import ServiceRequest

BILL, PRICES = "bill_objection", "price_objection"


@dataclass(frozen=True)
class Subject:
    """A bill's claim `entry_id` of `cents`, or a price rise of `cents` a month from `rise_date`."""

    key: str
    name: str
    cents: int
    entry_id: int | None = None
    rise_date: date | None = None


def subjects(ctx: Context, contract: Contract, kind: str) -> list[Subject]:
    """The newest first. None where another system keeps the account."""
    if ctx.supplier.bills_elsewhere or kind not in (BILL, PRICES):
        return []
    return _bills(ctx, contract) if kind == BILL else _rises(ctx, contract)


def raise_against(
    ctx: Context, contract: Contract, request: ServiceRequest, subject: Subject, cents: int | None
) -> None:
    """Without `cents`, the whole claim or the whole rise. A second objection to it replaces the first."""
    if not (cents or subject.cents):
        return
    if subject.entry_id and (cents or 0) > subject.cents:
        message = _("Diese Rechnung fordert nur {amount}.", amount=formatting.eur(subject.cents))
        raise Refused(message, "amount")
    for each in disputes_of(ctx, contract):
        each.settled = (each.entry_id, each.rise_date) == (subject.entry_id, subject.rise_date)
    dispute = Dispute(
        contract_id=contract.id,
        request_id=request.id,
        entry_id=subject.entry_id,
        rise_date=subject.rise_date,
        cents=cents or subject.cents,
        monthly=subject.rise_date is not None and cents is None,
    )
    account = ledger.account_of(ctx, contract)
    dispute.open_cents = sum(item.cents for item in account.open_items if item.entry.id == subject.entry_id)
    arrears.set_aside(ctx, contract, dispute)


def undecided(ctx: Context, contract: Contract, request: ServiceRequest) -> list[Dispute]:
    return [each for each in disputes_of(ctx, contract) if each.request_id == request.id]


def disputed_cents(ctx: Context, contract: Contract, request: ServiceRequest) -> int:
    return sum(cents_of(ctx, contract, each) for each in undecided(ctx, contract, request))


def _bills(ctx: Context, contract: Contract) -> list[Subject]:
    return [
        Subject(
            bill.number,
            _("Rechnung {number} vom {day}", number=bill.number, day=formatting.shown_day(bill.issued_date)),
            max(bill.statement.result, 0),
            entry_id=bill.entry_id,
        )
        for bill in standing_bills(ctx, contract)
    ]


def _rises(ctx: Context, contract: Contract) -> list[Subject]:
    told = select(PriceNotice).where(PriceNotice.contract_id == contract.id, col(PriceNotice.told_date).is_not(None))
    found = {}
    for notice in ctx.db.exec(told.order_by(col(PriceNotice.effective_date).desc())).all():
        # A change of terms or fees is no price rise, and must not hide one of the same day.
        if not ctx.db.get_one(PriceChange, notice.change_id).sheet:
            continue
        agreement, day = (
            next(each for each in contract.agreements if each.id == notice.agreement_id),
            notice.effective_date,
        )
        new = summary_of(contract, agreement, priced_on=day)
        old = replace(new, terms=kept_terms(ctx.db, notice.previous_terms_digest))
        monthly = max(-((old.yearly_cents - new.yearly_cents) // 12), 0)
        name = _("Preise ab {day}", day=formatting.shown_day(day))
        found[day] = Subject(day.isoformat(), name, monthly, rise_date=day)
    return list(found.values())

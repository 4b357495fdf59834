"""Where a contract's bonuses stand: what, when, and whether they are paid."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from sqlmodel import col, select

from app.billing.bonuses.claims import Claim, claims_of, fate_of
from app.billing.bonuses.crediting import lines_until, open_advances, worth
from app.billing.models import Bill
from app.billing.queries import standing_bills
from app.contracts.bonuses import Promise
from app.contracts.models import Contract
from app.payments.models import Payout
from app.platform.context import Context
from app.rules.periods import Period

State = Literal["promised", "coming", "paying", "paid", "billed", "moved", "lapsed", "void"]


@dataclass(frozen=True)
class Standing:
    """`day` is when it is earned, is paid by, or was given. It is "promised" where another system bills."""

    promise: Promise
    state: State
    cents: int
    day: date
    partly: bool = False
    bill_number: str = ""

    @property
    def is_estimate(self) -> bool:
        return self.promise.follows_cost and self.state != "billed"

    @property
    def is_at_stake(self) -> bool:
        return self.promise.when == "after_12_months" and self.state in ("promised", "coming")


def standings(ctx: Context, contract: Contract) -> list[Standing]:
    claims = claims_of(ctx, contract)
    bills = standing_bills(ctx, contract) if claims else []
    return [_standing(ctx, claim, bills) for claim in claims]


def _standing(ctx: Context, claim: Claim, bills: list[Bill]) -> Standing:
    contract, promise, fate = claim.contract, claim.promise, fate_of(ctx, claim)
    credited = [(bill, note) for bill, note in claim.notes_on(bills) if note.cents]
    partly, day = fate == "partly", claim.pay_by if promise.when == "at_once" else claim.day
    if fate == "void" or fate == "moved" or fate == "lapsed":
        return Standing(promise, fate, promise.cents, claim.day)
    if credited:
        bill, cents = credited[0][0], sum(note.cents for _bill, note in credited)
        return Standing(promise, "billed", cents, bill.issued_date, partly, bill.number)
    if ctx.supplier.bills_elsewhere:
        return Standing(promise, "promised", promise.cents, day, partly)
    if promise.when == "at_once" and (advances := open_advances(ctx, contract, bills)):
        waits = select(Payout).filter_by(contract_id=contract.id, state="open")
        payout = ctx.db.exec(waits.where(col(Payout.bill_entry_id).is_(None))).first()
        if payout:
            return Standing(promise, "paying", promise.cents, payout.due_date)
        return Standing(promise, "paid", promise.cents, advances[0].booked_date)
    if not claim.is_concluded:
        return Standing(promise, "coming", promise.cents, day)
    expected = worth(ctx, claim, fate, [], lines_until(ctx, contract, claim) if promise.follows_cost else [])
    return Standing(promise, "coming", expected.cents, contract.end_date or day if partly else day, partly)


def expected_cents(ctx: Context, contract: Contract, period: Period) -> int:
    """What the bill for `period` will credit that the customer has not had before."""
    coming = (each for each in standings(ctx, contract) if each.is_at_stake)
    return sum(each.cents for each in coming if each.day <= period.last)


def at_stake(ctx: Context, contract: Contract, day: date) -> Standing | None:
    """The bonus that supply up to the eve of `day` has not earned."""
    return next((each for each in standings(ctx, contract) if each.is_at_stake and each.day >= day), None)

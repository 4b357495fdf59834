"""When a contract earns its bonus, and what its end does to that. All is read from the contract as it stands."""

from dataclasses import dataclass
from datetime import date

from app.billing.bonuses.notes import BonusNote, Fate
from app.billing.models import Bill
from app.billing.queries import standing_bills
from app.contracts.bonuses import Promise
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.platform.context import Context
from app.rules.bonuses import TWELVE_MONTHS
from app.rules.periods import DAY, Period

# The supplier has caused these ends, so they cost the customer only the months that are left.
PRO_RATA_GROUNDS = ("price_change", "supplier")


@dataclass(frozen=True)
class Claim:
    """Supply from `first` through `day` earns it. `earlier` are the contracts at former addresses, oldest first."""

    contract: Contract
    promise: Promise
    first: date
    day: date
    earlier: tuple[Contract, ...] = ()

    @property
    def window(self) -> Period:
        return Period(self.first, max(self.first, self.day))

    @property
    def pay_by(self) -> date:
        return self.promise.paid_within.after(self.day)

    @property
    def is_void(self) -> bool:
        states = (self.contract.state, self.contract.agreements[self.promise.agreement].state)
        return "withdrawn" in states or "refused" in states

    @property
    def is_concluded(self) -> bool:
        return self.contract.state == self.contract.agreements[self.promise.agreement].state == "concluded"

    def notes_on(self, bills: list[Bill]) -> list[tuple[Bill, BonusNote]]:
        key = (self.promise.when, self.promise.agreement)
        return [(bill, note) for bill in bills for note in bill.statement.bonuses if (note.when, note.agreement) == key]


def claims_of(ctx: Context, contract: Contract) -> list[Claim]:
    """Without those that were withheld, or that the contract at an earlier address has earned."""
    found = (_claim(ctx, contract, each) for each in contract.bonuses or () if not each.withheld)
    return [each for each in found if each]


def _claim(ctx: Context, contract: Contract, promise: Promise) -> Claim | None:
    if promise.came_from:
        return _brought_along(ctx, contract, promise)
    agreement = contract.agreements[promise.agreement]
    first = agreement.start_date
    if promise.when == "at_once":
        return Claim(contract, promise, first, max(first, (agreement.withdraw_until or date.min) + DAY))
    return Claim(contract, promise, first, promise.earned_date or TWELVE_MONTHS.last_day_from(first))


def _brought_along(ctx: Context, contract: Contract, promise: Promise) -> Claim | None:
    """The months count on at the new address. Days without supply in between do not."""
    old = ctx.db.get(Contract, promise.came_from)
    before = [each for each in claims_of(ctx, old) if each.promise.when == promise.when] if old else []
    if not (old and old.end_date and before) or old.end_date >= before[-1].day:
        return None
    claim = before[-1]
    if any(note.fate == "partly" for _bill, note in claim.notes_on(standing_bills(ctx, old, most=1))):
        return None
    gap = max((contract.supply_from - old.end_date).days - 1, 0) * DAY
    day = max(claim.day, contract.supply_from) if promise.when == "at_once" else claim.day + gap
    return Claim(contract, promise, claim.first, day, (*claim.earlier, old))


def fate_of(ctx: Context, claim: Claim) -> Fate:
    """It is "earned" also while the day is still to come."""
    contract = claim.contract
    if claim.is_void:
        return "void"
    if contract.end_date is None or contract.end_date >= claim.day:
        return "earned"
    if follower_of(ctx, contract):
        return "moved"
    pro_rata = claim.promise.when == "after_12_months" and contract.end_ground in PRO_RATA_GROUNDS
    return "partly" if pro_rata and contract.end_date >= claim.first else "lapsed"


def follower_of(ctx: Context, contract: Contract) -> Contract | None:
    """The contract at the next address, if a bonus has moved there."""
    others = contracts_of(ctx, contract.customer_id)
    return next((other for other in others if any(each.came_from == contract.id for each in other.bonuses or ())), None)


def take_along(old: Contract, new: Contract) -> None:
    """Also one that is settled, so that the new contract earns no second."""
    moved = {"agreement": 0, "came_from": old.id}
    new.bonuses = tuple(each.model_copy(update=moved) for each in old.promised_bonuses) or None
    new.bonus_to_pay = old.bonus_to_pay

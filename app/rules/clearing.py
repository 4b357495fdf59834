"""Which open claim gets the money that is free. The result is stored, so this is asked once for each cent.

A customer says what a payment is for by its amount as much as by its reference (§ 366(1) BGB). Otherwise it goes to the
claim that is due longest, and to fees last.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

# Claims that must not swallow what a customer pays as instalments.
FEE, APART = "fee", ("deposit", "opening")


@dataclass(frozen=True)
class Claim:
    id: int
    kind: str
    cents: int
    due_date: date


@dataclass(frozen=True)
class Money:
    """`ahead` of its `cents` were paid for the instalment that is booked next. `as_instalment`: its amount is one's."""

    id: int
    cents: int
    ahead: int = 0
    as_instalment: bool = False


def clear(monies: Sequence[Money], claims: Sequence[Claim]) -> Iterator[tuple[int, int, int]]:
    """The money's id, the claim's id, and the cents."""
    still_open = {claim: claim.cents for claim in claims}
    for money in monies:
        left = money.cents
        while left and (step := _next(money, left, still_open)):
            claim, cents = step
            yield money.id, claim.id, cents
            left -= cents
            still_open[claim] -= cents
            if not still_open[claim]:
                del still_open[claim]


def _next(money: Money, left: int, still_open: dict[Claim, int]) -> tuple[Claim, int] | None:
    in_turn = sorted(still_open, key=lambda claim: (_rank(money, claim), claim.due_date, claim.id))
    fees = sum(cents for claim, cents in still_open.items() if claim.kind == FEE)
    for claim in in_turn:
        if left == still_open[claim] or (left == fees and claim.kind == FEE):
            return claim, still_open[claim]
    for claim in in_turn:
        if (cents := min(left - _kept_from(money, claim, left), still_open[claim])) > 0:
            return claim, cents
    return None


def _rank(money: Money, claim: Claim) -> int:
    if claim.kind == "instalment":
        return 0 if money.as_instalment else 1
    return 3 if claim.kind in APART else 2 if claim.kind == FEE else 1


def _kept_from(money: Money, claim: Claim, left: int) -> int:
    if claim.kind == "instalment":
        return 0
    if money.as_instalment:
        return left if claim.kind in (FEE, *APART) else money.ahead
    # An odd amount is part of a bill that its payer knew, and what a payment has left over was meant for nothing.
    knew_the_bill = claim.id < money.id and claim.kind not in (FEE, *APART)
    return 0 if knew_the_bill or left < money.cents else money.ahead

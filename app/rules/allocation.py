"""Which claims are still open, given a ledger's entries in the order in which they were booked."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol


class Booking(Protocol):
    """Positive `cents` are owed by the customer."""

    id: int
    cents: int
    due_date: date
    settles_id: int | None
    reverses_id: int | None


@dataclass(frozen=True)
class Allocation:
    """`open` is what remains of each claim, by id. There is `credit` only while nothing is open."""

    open: dict[int, int]
    credit: int


def standing(entries: Sequence[Booking]) -> set[int]:
    """An entry and its reversal count as never made."""
    undone = {entry.reverses_id for entry in entries}
    return {entry.id for entry in entries if entry.reverses_id is None and entry.id not in undone}


def allocate(entries: Sequence[Booking], last: Collection[int] = ()) -> Allocation:
    """Money goes to the claim that it names, and otherwise to the one due longest (§ 366 BGB).

    The claims in `last` get only money that names them, and what is left in the end.
    """
    live, due = standing(entries), {entry.id: entry.due_date for entry in entries}
    still_open: dict[int, int] = {}

    def spend(credit: int, named: int | None, waiting: Collection[int]) -> int:
        claims = [claim for claim in still_open if claim == named or claim not in waiting] if credit else []
        for claim in sorted(claims, key=lambda claim: (claim != named, due[claim], claim)):
            paid = min(credit, still_open[claim])
            credit -= paid
            still_open[claim] -= paid
            if not still_open[claim]:
                del still_open[claim]
        return credit

    credit = 0
    for entry in (entry for entry in entries if entry.id in live):
        if entry.cents > 0:
            still_open[entry.id] = entry.cents
        credit = spend(credit - min(entry.cents, 0), entry.settles_id, last)
    return Allocation(still_open, spend(credit, None, ()))

"""Work on many rows that is looked for outside the write lock, and done some rows at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from app.platform.context import Context
from app.platform.due import Due

MOST_IN_A_PORTION = 200


@dataclass(frozen=True)
class Part:
    """`do` gets some of what `due` has listed, looks again, and returns how many it dealt with.

    `counts` says whether they belong to the figure that the sweep reports.
    """

    due: Callable[[Context], Sequence[Any]]
    do: Callable[[Context, Sequence[Any]], int]
    counts: bool = True


def deleting(rows: Due, *, counts: bool = True) -> Part:
    """For rows on which no others hang."""
    return Part(rows, rows.delete, counts)


class InPortions:
    """The daily run gives each portion a transaction. Called with a context, it does them all in that one."""

    def __init__(self, *parts: Part) -> None:
        self.parts = parts

    def __call__(self, ctx: Context) -> int:
        done = 0
        for part in self.parts:
            found = part.due(ctx)
            for first in range(0, len(found), MOST_IN_A_PORTION):
                done += part.do(ctx, found[first : first + MOST_IN_A_PORTION]) * part.counts
        return done

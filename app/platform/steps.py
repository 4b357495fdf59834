"""The kinds of step in the daily run. Each looks for its work outside the write lock, and holds that only briefly."""

import logging
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from app.platform import long_jobs, progress
from app.platform.context import Context, Portal
from app.platform.errors import Refused
from app.platform.sweeps import MOST_IN_A_PORTION, InPortions, Part

# How long a transaction over several rows should hold the lock.
TURN_SECONDS = 0.05
FIRST_PORTION = 5

T = TypeVar("T")

log = logging.getLogger("app.daily")


@dataclass
class Outcome:
    done: int = 0
    failed: int = 0


Step = Callable[[Portal], Outcome]


class _DataIsStuck(Exception):
    pass


class Lookout:
    """One reading transaction, which steps share until one of them finds work."""

    def __init__(self, portal: Portal) -> None:
        self.portal, self._opened = portal, ExitStack()
        self._ctx: Context | None = None

    def find(self, due: Callable[[Context], Iterable[T]]) -> list[T]:
        self._ctx = self._ctx or self._opened.enter_context(self.portal.reading())
        found = list(due(self._ctx))
        if found:
            self.close()
        return found

    def close(self) -> None:
        self._ctx = None
        self._opened.close()


class _Looking(ABC):
    @abstractmethod
    def take(self, lookout: Lookout) -> Outcome: ...

    def __call__(self, portal: Portal) -> Outcome:
        with closing(Lookout(portal)) as lookout:
            return self.take(lookout)


@dataclass(frozen=True)
class Each(_Looking):
    """Work on one row at a time, each in its own transaction, so that one failure stops no other.

    `do` must lock its row and look again: it may have changed since `due` listed it. It returns False if it
    found nothing to do. What `needs_all_data` waits while an import or a statement is stuck half-way.
    """

    due: Callable[[Context], Iterable[int]]
    do: Callable[[Context, int], object]
    needs_all_data: bool = False

    def take(self, lookout: Lookout) -> Outcome:
        outcome = Outcome()
        if row_ids := lookout.find(self.due):
            with suppress(_DataIsStuck):
                self._work(lookout.portal, row_ids, outcome)
        return outcome

    def _work(self, portal: Portal, row_ids: list[int], outcome: Outcome) -> None:
        for row_id in progress.counted(row_ids):
            self._alone(portal, row_id, outcome)

    def _alone(self, portal: Portal, row_id: int, outcome: Outcome) -> None:
        try:
            with _turn(portal, self.needs_all_data) as (ctx, _began):
                acted = self.do(ctx, row_id) is not False
            outcome.done += acted
            portal.let_others_write()
        except Refused:
            return
        except _DataIsStuck:
            raise
        except Exception:
            log.exception("daily step %s failed for row %s", self.do.__name__, row_id)
            outcome.failed += 1


class Many(Each):
    """For what can fall due for a whole town on one day: on SQLite, several rows share a commit.

    If one of them fails or is refused, each is done again by itself. On PostgreSQL they always are, since holding
    several contracts at once could deadlock with a customer.
    """

    def _work(self, portal: Portal, row_ids: list[int], outcome: Outcome) -> None:
        if portal.engine.dialect.name != "sqlite":
            super()._work(portal, row_ids, outcome)
            return
        waiting = deque(row_ids)
        with progress.stage("", len(row_ids)) as stage:
            while waiting:
                taken = [waiting.popleft()]
                try:
                    outcome.done += self._together(portal, taken, waiting)
                except Exception:
                    for row_id in taken:
                        self._alone(portal, row_id, outcome)
                stage.done += len(taken)

    def _together(self, portal: Portal, taken: list[int], waiting: deque[int]) -> int:
        """Moves rows from `waiting` to `taken` for as long as its turn lasts."""
        with _turn(portal, self.needs_all_data) as (ctx, began):
            done = int(self.do(ctx, taken[-1]) is not False)
            while waiting and time.monotonic() < began + TURN_SECONDS:
                # The next row finds the session as empty as a transaction of its own would.
                ctx.db.flush()
                ctx.db.expunge_all()
                ctx.db.info.clear()
                taken.append(waiting.popleft())
                done += self.do(ctx, taken[-1]) is not False
        portal.let_others_write()
        return done


@dataclass(frozen=True)
class Sweep(_Looking):
    """Work on many rows; `do` returns how many. Unless it comes `InPortions`, it is one short transaction."""

    do: Callable[[Context], int]

    def take(self, lookout: Lookout) -> Outcome:
        outcome = Outcome()
        try:
            if isinstance(self.do, InPortions):
                for part in self.do.parts:
                    _in_portions(lookout, part, outcome)
            else:
                lookout.close()
                with lookout.portal.transaction() as ctx:
                    done = self.do(ctx)
                outcome.done = done
        except Exception:
            lookout.close()
            log.exception("daily step %s failed", getattr(self.do, "__name__", "in portions"))
            outcome.failed = 1
        return outcome


def _in_portions(lookout: Lookout, part: Part, outcome: Outcome) -> None:
    """Each portion is sized by how long the last one took."""
    found, first, size = lookout.find(part.due), 0, FIRST_PORTION
    while portion := found[first : first + size]:
        with _turn(lookout.portal) as (ctx, began):
            done = part.do(ctx, portion)
        fitting = int(size * TURN_SECONDS / max(time.monotonic() - began, 1e-6))
        first, size = first + size, max(FIRST_PORTION, min(fitting, 2 * size, MOST_IN_A_PORTION))
        outcome.done += done * part.counts
        lookout.portal.let_others_write()


@contextmanager
def _turn(portal: Portal, needs_all_data: bool = False) -> Iterator[tuple[Context, float]]:
    """A transaction, and when it got the lock.

    A long job that was accepted meanwhile is finished first, so that no bill goes by half an import. One that is stuck
    has its task, and holds up only what `needs_all_data`.
    """
    while True:
        with portal.transaction() as ctx:
            job = long_jobs.being_stored(ctx)
            if job and job.failure and needs_all_data and long_jobs.work_of(job).brings_data:
                raise _DataIsStuck
            if job is None or job.failure:
                yield ctx, time.monotonic()
                return
        try:
            long_jobs.finish_accepted(portal)
        except long_jobs.Stuck:
            log.exception("the daily run goes on without long job %s", job.id)


@dataclass(frozen=True)
class Whole(_Looking):
    """Work that opens its own transactions, so that it can read at length. With `due`, only if that finds anything."""

    do: Callable[[Portal], int]
    due: Callable[[Context], Iterable[object]] | None = None

    def take(self, lookout: Lookout) -> Outcome:
        try:
            if self.due and not lookout.find(self.due):
                return Outcome()
            lookout.close()
            return Outcome(done=self.do(lookout.portal))
        except Exception:
            lookout.close()
            log.exception("daily step %s failed", self.do.__name__)
            return Outcome(failed=1)


def take_all(portal: Portal, steps: Mapping[str, Step]) -> dict[str, Outcome]:
    outcomes = {}
    with closing(Lookout(portal)) as lookout:
        for name, step in steps.items():
            with progress.stage(name):
                if isinstance(step, _Looking):
                    outcomes[name] = step.take(lookout)
                else:
                    lookout.close()
                    outcomes[name] = step(portal)
    return outcomes

"""One installation (`Portal`), and one transaction in it (`Context`)."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any, Literal, TypeVar

from sqlalchemy import Engine
from sqlmodel import Session, SQLModel

from app.platform.clock import Clock, local_date, system_clock
from app.platform.rehearsal import RehearsalClock, ahead
from app.platform.storage import write_queue
from app.platform.storage.direct import DirectSession
from app.rules.caching import cached_property
from app.settings import Settings
from app.supplier.schema import Supplier

R = TypeVar("R", bound=SQLModel)


@dataclass(frozen=True)
class Actor:
    """Who acts, for the audit trail."""

    kind: Literal["customer", "staff", "guest", "system", "api"]
    name: str = ""


SYSTEM = Actor("system")
GUEST = Actor("guest")


@dataclass(frozen=True)
class About:
    """Whom and which contract a mail, document, task or audit entry concerns."""

    customer_id: int | None = None
    contract_id: int | None = None


NOBODY = About()


@dataclass
class Context:
    """All that a piece of work needs. Work never commits; whoever opened the context does."""

    db: Session
    now: datetime
    supplier: Supplier
    settings: Settings
    actor: Actor = SYSTEM
    writes: bool = False
    cache: dict[str, Any] = field(default_factory=dict)
    queued_jobs: bool = False
    ahead: timedelta = timedelta(0)

    @property
    def real_now(self) -> datetime:
        """For what must agree with the world's clocks, wherever a rehearsal has moved its own."""
        return self.now - self.ahead

    @cached_property
    def today(self) -> date:
        return local_date(self.now)

    @property
    def by_staff(self) -> bool:
        return self.actor.kind in ("staff", "api")

    def add(self, row: R) -> R:
        self.db.add(row)
        self.db.flush()
        return row


@dataclass
class Portal:
    settings: Settings
    supplier: Supplier
    engine: Engine
    clock: Clock = system_clock
    jobs_waiting: threading.Event = field(default_factory=threading.Event)
    # For what is the same for everyone and can be worked out again at any time.
    cache: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.settings.rehearsal and not isinstance(self.clock, RehearsalClock):
            self.clock = RehearsalClock(self.engine, self.clock)

    def _context(self, db: Session, actor: Actor, *, writes: bool) -> Context:
        if isinstance(self.clock, RehearsalClock):
            # A writer may have waited for the very jump. A reader may yet want to choose its isolation level.
            lead = ahead(db.connection()) if writes else self.clock.ahead()
            now = self.clock.real() + lead
        else:
            lead, now = timedelta(0), self.clock()
        return Context(db, now, self.supplier, self.settings, actor, writes=writes, cache=self.cache, ahead=lead)

    @cached_property
    def _reading_engine(self) -> Engine:
        return self.engine.execution_options(reading=True)

    @contextmanager
    def transaction(self, actor: Actor = SYSTEM) -> Iterator[Context]:
        with DirectSession(self.engine, expire_on_commit=False) as db:
            context = self._context(db, actor, writes=True)
            yield context
            db.commit()
        if context.queued_jobs:
            self.jobs_waiting.set()

    def let_others_write(self) -> None:
        """Between the transactions of a long run, for the systems on which processes cannot queue for SQLite."""
        if not write_queue.SPANS_PROCESSES and self.engine.dialect.name == "sqlite":
            time.sleep(0.001)

    @contextmanager
    def reading(self, actor: Actor = SYSTEM) -> Iterator[Context]:
        """A transaction that waits for no writer and stores nothing."""
        with DirectSession(self._reading_engine, autoflush=False) as db:
            yield self._context(db, actor, writes=False)

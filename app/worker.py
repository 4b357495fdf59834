"""The background worker: empties the outbox, fetches exchange prices, and starts the daily run and the backup."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

from sqlalchemy import event
from sqlmodel import col, update

from app import daily
from app.accounting import closing, posting
from app.billing import releasing
from app.billing.spot import fetching
from app.collection import run_jobs, statement_jobs  # noqa: F401 (they declare long jobs)
from app.exchange import events, imports, invitations, webhooks  # noqa: F401 (invitations declares its long job)
from app.operating import backup_record, backup_schedule
from app.platform import leases, long_jobs, outbox
from app.platform.context import Context, Portal
from app.platform.models import DailyRun, Job
from app.platform.post import caught_mail, documents, mail, undelivered
from app.platform.storage.database import insert_missing
from app.rehearsal import moving
from app.service import post_room

log = logging.getLogger(__name__)

OUTBOX_PAUSE_SECONDS = 1
DAILY_PAUSE_SECONDS = 30
OVERDUE_PAUSE_SECONDS = 600
PRICES_PAUSE_SECONDS = 120
POSTING_PAUSE_SECONDS = 300
STOP_WITHIN_SECONDS = 10
DAILY_LEASE, DAILY_RENEW_SECONDS = timedelta(minutes=2), 20
DAILY_RETRY_AFTER = timedelta(hours=1)


_SETTLERS: dict[str, outbox.Settler] = {
    "mail": partial(undelivered.settle, addressee=post_room.customer_of),
    "webhook": webhooks.settle,
}


def _settle(ctx: Context, job: Job, error: Exception) -> None:
    _SETTLERS.get(job.kind, outbox.give_up_if_hopeless)(ctx, job, error)


@dataclass
class _DailyLease:
    """It is this worker's while the day's row has the end that this worker gave it."""

    day: date
    until: datetime

    def take(self, ctx: Context) -> bool:
        lapsed = update(DailyRun).where(col(DailyRun.run_date) == self.day, col(DailyRun.leased_until) <= ctx.now)
        return insert_missing(ctx.db, DailyRun(run_date=self.day, leased_until=self.until)) or bool(
            ctx.db.exec(lapsed.where(col(DailyRun.finished_at).is_(None)).values(leased_until=self.until)).rowcount
        )

    def renew(self, ctx: Context) -> None:
        until = ctx.now + DAILY_LEASE
        self.note(ctx, leased_until=until)
        event.listen(ctx.db, "after_commit", lambda _db: setattr(self, "until", until))

    def note(self, ctx: Context, **news: datetime) -> None:
        own = update(DailyRun).where(col(DailyRun.run_date) == self.day, col(DailyRun.leased_until) == self.until)
        ctx.db.exec(own.values(news))


class Worker:
    def __init__(self, portal: Portal, transport: mail.Transport = mail.send_by_smtp) -> None:
        self.portal = portal
        self.transport = transport
        # Each lane has a thread, so that a dead webhook or a long import holds up no sign-in code.
        self.lanes: list[dict[str, outbox.Handler]] = [
            {"mail": self._send_mail, "pdf": documents.handle_pdf_job},
            {"webhook": webhooks.handle_job},
            {"import": imports.handle_job},
            {releasing.JOB: releasing.handle_job},
            {closing.JOB: closing.handle_job},
        ]
        self._stopping, self._mail_waiting = threading.Event(), threading.Event()

    def empty_outbox(self) -> None:
        long_jobs.carry_on(self.portal, take_over=True)
        for lane in self.lanes:
            self._empty(lane)

    def _empty(self, lane: dict[str, outbox.Handler]) -> None:
        if "webhook" in lane:
            events.publish_all(self.portal)
        outbox.drain(self.portal, lane, self._stopping.is_set, _settle)

    def run_daily_if_due(self) -> None:
        """Of several workers one runs it; if that one dies, another takes over when its lease ends."""
        with self.portal.reading() as ctx:
            run = ctx.db.get(DailyRun, ctx.today)
            if run and (run.finished_at or run.leased_until > ctx.now):
                return
        with self.portal.transaction() as ctx:
            lease = _DailyLease(ctx.today, ctx.now + DAILY_LEASE)
            if not lease.take(ctx):
                return
        failed = 1
        try:
            with leases.renewing(self.portal, lease.renew, every_seconds=DAILY_RENEW_SECONDS):
                outcomes = daily.run(self.portal).values()
            done, failed = sum(each.done for each in outcomes), sum(each.failed for each in outcomes)
            log.info("daily run finished", extra={"facts": {"done": done, "failed": failed}})
        finally:
            with self.portal.transaction() as ctx:
                if failed:
                    lease.note(ctx, leased_until=ctx.now + DAILY_RETRY_AFTER)
                else:
                    lease.note(ctx, finished_at=ctx.now)

    def _send_urgent_mail(self) -> None:
        """Beside the lane, whose thread may be in the middle of a mailing's PDF or of a slow server's answer."""
        self._mail_waiting.set()
        outbox.drain(self.portal, self.lanes[0], self._stopping.is_set, _settle, down_to=outbox.URGENT)

    def fetch_prices_if_due(self) -> None:
        fetching.run_if_due(self.portal, self._stopping.is_set)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Work in the background. The daily run has its own thread, so that a sign-in code never waits for it."""
        loops: tuple[tuple[Callable[[], None], threading.Event, float], ...] = (
            (self._send_urgent_mail, self.portal.jobs_waiting, OUTBOX_PAUSE_SECONDS),
            (partial(self._empty, self.lanes[0]), self._mail_waiting, OUTBOX_PAUSE_SECONDS),
            *((partial(self._empty, lane), self._stopping, OUTBOX_PAUSE_SECONDS) for lane in self.lanes[1:]),
            (partial(long_jobs.carry_on, self.portal, self._stopping.is_set), self._stopping, OUTBOX_PAUSE_SECONDS),
            (self.run_daily_if_due, self._stopping, DAILY_PAUSE_SECONDS),
            (partial(backup_schedule.run_if_due, self.portal), self._stopping, DAILY_PAUSE_SECONDS),
            (self.fetch_prices_if_due, self._stopping, PRICES_PAUSE_SECONDS),
            (partial(posting.catch_up, self.portal), self._stopping, POSTING_PAUSE_SECONDS),
            # Apart, so that it notices a backup that hangs.
            (partial(backup_record.report_if_overdue, self.portal), self._stopping, OVERDUE_PAUSE_SECONDS),
        )
        if self.portal.settings.rehearsal:
            move = partial(moving.carry_on, self.portal, self._stopping.is_set)
            loops = (*loops, (move, self._stopping, OUTBOX_PAUSE_SECONDS))
        threads = [threading.Thread(target=self._repeat, args=loop, daemon=True) for loop in loops]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            self.portal.jobs_waiting.set()
            self._mail_waiting.set()
            deadline = time.monotonic() + STOP_WITHIN_SECONDS
            for thread in threads:
                thread.join(timeout=deadline - time.monotonic())

    def _repeat(self, work: Callable[[], None], wake: threading.Event, pause: float) -> None:
        while not self._stopping.is_set():
            try:
                work()
            except Exception:
                log.exception("background work failed and will be tried again")
            if wake.wait(pause) and not self._stopping.is_set():
                wake.clear()

    def _send_mail(self, portal: Portal, job: Job) -> None:
        if portal.settings.rehearsal:
            caught_mail.handle_job(portal, job)
        else:
            self.transport(portal.settings, mail.build(portal, job))
        undelivered.note_success(portal, job)

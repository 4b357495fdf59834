"""What a webhook's target has asked of us: a pause (`Retry-After`), or no more events (410)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import ceil
from urllib.parse import urlsplit

from sqlmodel import col, select, update
from sqlmodel.sql.expression import SelectOfScalar

from app.i18n import N_
from app.platform import audit, checkpoints, long_jobs
from app.platform.context import NOBODY, Context, Portal
from app.platform.models import Job, LongJob
from app.platform.tasks import TaskKind
from app.platform.tokens import fingerprint
from app.settings import Settings

GONE = TaskKind("webhook_gone", N_("Webhook-Ziel angehalten"))
JOBS_IN_A_STEP = 2000
_STOPPED = "webhook.stopped"
_SET_ASIDE = "the target is stopped"
# A mark holds 32 bits, which as seconds from here last until 2093.
_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Target:
    """An address may hold a secret, so it is known by a `number` from its fingerprint, and shown by its host."""

    number: int
    name: str = ""

    @classmethod
    def of(cls, fingerprinted: str, name: str) -> "Target":
        return cls(int(fingerprinted[:7], 16), name)

    def is_stopped(self, ctx: Context) -> bool:
        return checkpoints.is_passed(ctx, _STOPPED, self.number)

    def stop(self, ctx: Context, job: Job) -> None:
        """`job` is set aside until staff resume the target."""
        job.state, job.last_error = "dropped", _SET_ASIDE
        if checkpoints.first_time(ctx, _STOPPED, self.number):
            GONE.open(ctx, NOBODY, self.number, due=ctx.today, detail=self.name)

    def resume(self, ctx: Context) -> None:
        checkpoints.forget(ctx, _STOPPED, self.number)
        GONE.close(ctx, self.number)
        audit.record(ctx, NOBODY, "webhook.resumed", N_("Webhook-Ziel fortgesetzt"), self.name)
        ids = ctx.db.exec(_set_aside().limit(JOBS_IN_A_STEP + 1)).all()
        if len(ids) > JOBS_IN_A_STEP:
            RESEND.order(ctx, {}, title=self.name)
        else:
            _queue_again(ctx, ids)

    def pause(self, ctx: Context, until: datetime) -> None:
        checkpoints.advance(ctx, f"webhook.paused.{self.number}", ceil((until - _EPOCH).total_seconds()))

    def paused_until(self, ctx: Context) -> datetime | None:
        seconds = checkpoints.furthest(ctx, f"webhook.paused.{self.number}")
        until = _EPOCH + timedelta(seconds=seconds or 0)
        return until if seconds is not None and until > ctx.now else None


def _set_aside() -> SelectOfScalar[int]:
    """Those of another stopped target are set aside again, unsent."""
    return select(Job.id).where(Job.state == "dropped", Job.lane == "webhook", Job.last_error == _SET_ASIDE)


def _queue_again(ctx: Context, ids: Sequence[int]) -> None:
    own = update(Job).where(col(Job.id).in_(_set_aside().where(col(Job.id).in_(ids))))
    ctx.db.exec(own.values(state="waiting", due_at=ctx.now, attempts=0, last_error=""))


def _prepare(portal: Portal, job: LongJob, note: long_jobs.Note) -> Iterator[list[int]]:
    with portal.reading() as ctx:
        ids = sorted(ctx.db.exec(_set_aside()))
    return (ids[at : at + JOBS_IN_A_STEP] for at in range(0, len(ids), JOBS_IN_A_STEP))


RESEND: long_jobs.Work[list[int]] = long_jobs.Work(
    "webhooks", N_("Webhooks nachholen"), list[int], _prepare, lambda ctx, job, ids: _queue_again(ctx, ids)
)


def configured(settings: Settings) -> list[Target]:
    """Targets on one host are told apart by their place in the setting."""
    urls = settings.webhook_targets
    hosts = [urlsplit(url).hostname or "" for url in urls]
    return [
        Target.of(fingerprint(url), f"{host} ({place})" if hosts.count(host) > 1 else host)
        for place, (url, host) in enumerate(zip(urls, hosts, strict=True), 1)
    ]

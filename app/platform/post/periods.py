"""Periods that run from a message. A letter counts only once it is posted (§ 130 BGB).

To add a kind of period, declare it where its subject lives, and see that `app/daily.py` imports that module:

    def _move(ctx: Context, start: PeriodStart) -> None:
        locked_contract(ctx, start.contract_id)
        ctx.db.get_one(Offer, start.subject_id).last_date = TWO_WEEKS.after(start.arrival_date)

    def _says(ctx: Context, start: PeriodStart) -> str:
        return f"Das Angebot gilt bis zum {formatting.day(TWO_WEEKS.after(start.arrival_date))}."

    def _anew(ctx: Context, start: PeriodStart) -> list[Document]:
        return [messages.as_letter(ctx, recipient, "offer", reason=start.facts["reason"], ...)]

    OFFER = PeriodKind("offer", N_("Angebot"), move=_move, says=_says, anew=_anew)

Word the message for `recipient.arrival(ctx.today)`, and tie the period to it:

    messages.send_with_copy(ctx, recipient, "offer", starts=[OFFER.of(offer.id, reason=reason)], ...)

A step that needs the message calls `OFFER.require(ctx, offer.id)`, or asks `OFFER.is_awaited`. A query uses
`~OFFER.awaited(Offer.id)`. A subject that was never tied awaits nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Executable
from sqlmodel import col, or_, select

from app.i18n import _
from app.platform.clock import local_date
from app.platform.context import About, Context
from app.platform.due import due_query
from app.platform.errors import Refused
from app.platform.models import Document, Job, PeriodStart
from app.platform.post import letter_tasks
from app.platform.post.recipients import Recipient
from app.platform.storage.database import exists, lock
from app.platform.storage.prepared import prepared

KINDS: dict[str, "PeriodKind"] = {}
_RIDING = "periods that wait for their message"


@dataclass(frozen=True)
class Tie:
    kind: "PeriodKind"
    subject_id: int
    facts: dict[str, Any]


@dataclass(frozen=True)
class PeriodKind:
    """`title` names the letter, and is marked with `N_`.

    `move` brings the subject in line with `start.arrival_date`, `start.sent_date` and `start.runs`. It is called
    whenever one of them changes: each day that the message waits, at printing, at posting (whose day may lie before
    the day last assumed), and when the letter comes back or replaces a mail. It is not called when the message is
    queued. It locks the contract, and never refuses.

    `lapses` is asked whenever the letter is to be printed. If its grounds have gone, it takes back the step that wrote
    the letter and returns True, and the letter is dropped.

    When a letter is printed later than it was worded, `anew` returns all its sheets anew, or `[]` if it is not to be
    sent at all. Without `anew`, or if that returns None, the letter stays as it is behind a cover sheet, which prints
    the German sentence of `says` unless that is empty.
    """

    name: str
    title: str
    says: Callable[[Context, PeriodStart], str] = lambda _ctx, _start: ""
    move: Callable[[Context, PeriodStart], None] | None = None
    anew: Callable[[Context, PeriodStart], Sequence[Document] | None] | None = None
    lapses: Callable[[Context, PeriodStart], bool] = lambda _ctx, _start: False

    def __post_init__(self) -> None:
        KINDS[self.name] = self

    def of(self, subject_id: int, **facts: Any) -> Tie:
        """`facts` are stored as JSON, for `anew`. A later tie of the same subject replaces this one."""
        return Tie(self, subject_id, facts)

    def ride_with(self, ctx: Context, about: About, subject_id: int, names: Sequence[str], **facts: Any) -> None:
        """Where a caller tells the customer: tie to the next message of one of these names in this transaction."""
        ctx.db.info.setdefault(_RIDING, []).append((about.contract_id, names, self.of(subject_id, **facts)))

    def start_of(self, ctx: Context, subject_id: int) -> PeriodStart | None:
        return next(iter(_of_subject(ctx.db, self.name, subject_id)), None)

    def is_awaited(self, ctx: Context, subject_id: int) -> bool:
        start = self.start_of(ctx, subject_id)
        return start is not None and not start.runs

    def awaited(self, subject_id: Any) -> ColumnElement[bool]:
        own = (PeriodStart.kind == self.name, PeriodStart.subject_id == subject_id)
        return select(PeriodStart.id).where(*own, col(PeriodStart.sent_date).is_(None)).exists()

    def require(self, ctx: Context, subject_id: int) -> None:
        if self.is_awaited(ctx, subject_id):
            raise Refused(
                _(
                    "Das Schreiben „{title}“ ist noch nicht versandt oder kam zurück. Seine Frist läuft nicht.",
                    title=_(self.title),
                )
            )

    def call_off(self, ctx: Context, subject_id: int) -> None:
        """The period is needless, and so is its letter."""
        if start := self.start_of(ctx, subject_id):
            job = ctx.db.get(Job, start.job_id)
            forget(ctx, of_message(ctx, job) if job and letter_tasks.call_off(ctx, job) else [start])

    def share(self, ctx: Context, subject_id: int, other: PeriodStart) -> None:
        """A subject that arose later rests on the same message as `other`."""
        own: dict[str, Any] = {"kind": self.name, "subject_id": subject_id, "facts": {}}
        ctx.add(PeriodStart(**other.model_dump(exclude={"id", *own}), **own))


def riding_with(ctx: Context, about: About, name: str) -> list[Tie]:
    riding = ctx.db.info.get(_RIDING, [])
    taken = [each for each in riding if each[0] == about.contract_id and name in each[1]]
    ctx.db.info[_RIDING] = [each for each in riding if each not in taken]
    return [each[2] for each in taken]


def tie(ctx: Context, job: Job, ties: Sequence[Tie]) -> None:
    """A mail counts from today, unless `follow_unsent` finds that it has not left."""
    on_paper = job.lane == "letter"
    arrives = _arrival(ctx.today, on_paper)
    for each in ties:
        if earlier := each.kind.start_of(ctx, each.subject_id):
            forget(ctx, [earlier])
        ctx.add(
            PeriodStart(
                customer_id=job.customer_id,
                contract_id=job.contract_id,
                kind=each.kind.name,
                subject_id=each.subject_id,
                job_id=ctx.add(job).id,
                on_paper=on_paper,
                sent_date=None if on_paper else ctx.today,
                arrival_date=arrives,
                worded_for=arrives,
                facts=each.facts,
            )
        )


def follow(ctx: Context, job: Job, *, sent: date | None) -> list[PeriodStart]:
    """Move the message's periods to the day on which it was `sent`, or hold them while it is not."""
    arrives = _arrival(sent or ctx.today, job.lane == "letter")
    for start in of_message(ctx, job):
        if start in ctx.db and (start.sent_date, start.arrival_date) != (sent, arrives):
            start.sent_date, start.arrival_date = sent, arrives
            ctx.db.flush()
            if move := KINDS[start.kind].move:
                move(ctx, start)
    return of_message(ctx, job)


def hand_over(ctx: Context, failed: Job, letter: Job) -> None:
    ctx.add(letter)
    for start in of_message(ctx, failed):
        start.job_id, start.on_paper = letter.id, True
    follow(ctx, letter, sent=None)


def any_awaited(ctx: Context, kinds: Sequence[str], subject_id: int) -> bool:
    held = select(PeriodStart.id).where(col(PeriodStart.kind).in_(kinds), PeriodStart.subject_id == subject_id)
    return exists(ctx.db, held.where(col(PeriodStart.sent_date).is_(None)))


def forget(ctx: Context, starts: Sequence[PeriodStart]) -> None:
    for start in starts:
        ctx.db.delete(start)
    ctx.db.flush()


@due_query()
def unsent_messages(today: date) -> Executable:
    """Those whose periods are held, and mails that did not leave on the day from which theirs were counted."""
    stuck = select(Job.id).where(col(Job.state).in_(("waiting", "failed")), Job.lane == "mail", Job.attempts > 0)
    late = col(PeriodStart.job_id).in_(stuck) & (col(PeriodStart.sent_date) < today)
    query = select(PeriodStart.job_id).where(or_(col(PeriodStart.sent_date).is_(None), late))
    return query.distinct().order_by(col(PeriodStart.job_id))


def follow_unsent(ctx: Context, job_id: int) -> bool:
    job = ctx.db.get(Job, job_id)
    if job is None:
        return False
    lock(ctx.db, job)
    if job.state == "done" and job.lane == "letter":
        return False
    before = [(each.sent_date, each.arrival_date) for each in of_message(ctx, job)]
    sent = local_date(job.done_at) if job.state == "done" and job.done_at else None
    return before != [(each.sent_date, each.arrival_date) for each in follow(ctx, job, sent=sent)]


def of_message(ctx: Context, job: Job) -> list[PeriodStart]:
    return list(_of_message(ctx.db, job.id))


@prepared
def _of_message(job_id: int) -> Executable:
    return select(PeriodStart).where(PeriodStart.job_id == job_id).order_by(col(PeriodStart.id))


@prepared
def _of_subject(kind: str, subject_id: int) -> Executable:
    return select(PeriodStart).where(PeriodStart.kind == kind, PeriodStart.subject_id == subject_id)


def _arrival(sent: date, on_paper: bool) -> date:
    return Recipient(None).arrival(sent) if on_paper else sent

"""Mending the terms of many contracts as a long job. One that is billed before its part comes keeps its terms."""

from collections.abc import Iterator

from sqlmodel import col, select

from app.billing.changes import mending
from app.contracts.models import Agreement
from app.contracts.terms import keep, kept_terms
from app.i18n import N_
from app.platform.context import Context, Portal
from app.platform.long_jobs import Note, Work
from app.platform.models import LongJob

MOST_AT_ONCE = 5000

# The digests of the old and the new terms, and the first and the last agreement.
Part = tuple[str, str, int, int]


def is_needed(plan: mending.Plan) -> bool:
    """The prices of a basic supply are mended at once however many they are, or a bill could split them."""
    return plan.mended > MOST_AT_ONCE and not any(map(mending.must_be_one, plan.groups))


def order(ctx: Context, plan: mending.Plan, seal: str) -> LongJob:
    mending.require_as_seen(plan, seal)
    return MENDING.order(ctx, {"tariff_id": plan.tariff_id, "seal": seal}, title=plan.tariff_id)


def _prepare(portal: Portal, job: LongJob, _note: Note) -> Iterator[Part]:
    with portal.reading() as ctx:
        plan = mending.plan(ctx, job.arguments["tariff_id"])
        mending.require_as_seen(plan, job.arguments["seal"])
        in_order = select(Agreement.id).order_by(col(Agreement.id))
        keys = [(group, ctx.db.exec(in_order.where(group.rows)).all()) for group in plan.groups if group.mended]
    job.result = {"mended": 0}
    for group, ids in keys:
        with portal.transaction() as ctx:
            new = keep(ctx, group.new).digest
        for first in range(0, len(ids), MOST_AT_ONCE):
            yield group.old.digest, new, ids[first], ids[first : first + MOST_AT_ONCE][-1]


def _accept(ctx: Context, job: LongJob) -> None:
    mending.mend_offer(ctx, job.arguments["tariff_id"])


def _store(ctx: Context, job: LongJob, part: Part) -> None:
    old, new = (kept_terms(ctx.db, digest) for digest in part[:2])
    job.result = {"mended": job.result["mended"] + mending.mend_some(ctx, old, new, *part[2:])}
    if job.parts_stored == job.parts:
        mending.note_mended(ctx, old.tariff_id, job.result["mended"])


MENDING: Work[Part] = Work("mending", N_("Konditionen berichtigen"), Part, _prepare, _store, _accept, brings_data=True)

"""Unfinished orders, kept on the server so that they survive Back and reload."""

from datetime import datetime, timedelta
from itertools import accumulate

from sqlalchemy import Executable
from sqlmodel import col, delete, select

from app.i18n import _
from app.ordering.models import Draft
from app.platform.context import Context
from app.platform.due import due_query, now_minus
from app.platform.errors import TooOften
from app.platform.limits import Limit
from app.platform.sweeps import InPortions, deleting
from app.platform.tokens import fingerprint

KEPT_FOR = timedelta(days=14)
# Above the longest answer, so that one too long is still named; and above the largest step.
ANSWER_LENGTH, STEP_LENGTH = 300, 4000
MOST_BY_CLIENT, MOST_DRAFTS = 50, 10_000


def draft_of(ctx: Context, browser: str) -> Draft:
    """This browser's draft; a new one is not stored until it has an answer."""
    key = fingerprint(f"draft:{browser}")
    return ctx.db.get(Draft, key) or Draft(key=key, answers={}, changed_at=ctx.now)


def make_room(ctx: Context, client: str) -> None:
    """For a new draft. When all places are taken the oldest gives way, so that junk shuts out nobody."""
    if not Limit("draft.client", MOST_BY_CLIENT, timedelta(days=1)).allows(ctx, client):
        raise TooOften(_("Von Ihrem Anschluss wurden heute sehr viele Bestellungen begonnen. Bitte rufen Sie uns an."))
    oldest = select(Draft.key).order_by(col(Draft.changed_at).desc()).offset(MOST_DRAFTS - 1)
    ctx.db.exec(delete(Draft).where(col(Draft.key).in_(oldest)))


def save_step(ctx: Context, draft: Draft, step: str, values: dict[str, str]) -> None:
    answers = [(name[:40], value[:ANSWER_LENGTH]) for name, value in values.items()]
    lengths = accumulate(len(name) + len(value) for name, value in answers)
    kept = dict(answer for answer, length in zip(answers, lengths, strict=True) if length <= STEP_LENGTH)
    draft.answers = {**draft.answers, step: kept}
    draft.changed_at = ctx.now
    ctx.add(draft)


def take(ctx: Context, draft: Draft) -> bool:
    """Remove the draft. Of two requests that race for it, only one gets True."""
    return bool(ctx.db.exec(delete(Draft).where(col(Draft.key) == draft.key)).rowcount)


@due_query(before=now_minus(KEPT_FOR))
def _abandoned(before: datetime) -> Executable:
    return select(Draft.key).where(col(Draft.changed_at) < before)


erase_abandoned = InPortions(deleting(_abandoned))

"""Forgetting codes, sessions and counts that have run out."""

from datetime import timedelta

from sqlmodel import col, delete

from app.access import sessions
from app.access.models import Challenge, MailedCode, WebSession
from app.platform.context import Context
from app.platform.models import Submission, Tally

# Long enough for a phone that was offline to send a form again.
SUBMISSIONS_KEPT_FOR = timedelta(days=60)


def erase_expired(ctx: Context) -> int:
    statements = (
        delete(MailedCode).where(col(MailedCode.expires_at) < ctx.now),
        delete(Challenge).where(col(Challenge.expires_at) < ctx.now),
        delete(WebSession).where(col(WebSession.seen_at) < ctx.now - sessions.IDLE_TIME),
        delete(Tally).where(col(Tally.expires_at) < ctx.now),
        delete(Submission).where(col(Submission.created_at) < ctx.now - SUBMISSIONS_KEPT_FOR),
    )
    return sum(ctx.db.exec(statement).rowcount for statement in statements)

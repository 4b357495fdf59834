"""Forgetting codes, sessions and counts that have run out."""

from datetime import datetime, timedelta

from sqlalchemy import Executable
from sqlmodel import select

from app.access import sessions
from app.access.models import Challenge, MailedCode, WebSession
from app.platform.due import due_query, now_minus
from app.platform.models import Submission, Tally
from app.platform.sweeps import InPortions, Part, deleting

# Long enough for a phone that was offline to send a form again.
SUBMISSIONS_KEPT_FOR = timedelta(days=60)


def _older_than(length: timedelta, key: str, instant: datetime) -> Part:
    """`key` and `instant` are columns of one table."""

    @due_query(before=now_minus(length))
    def expired(before: datetime) -> Executable:
        return select(key).where(instant < before)

    return deleting(expired)


erase_expired = InPortions(
    _older_than(timedelta(0), MailedCode.key, MailedCode.expires_at),
    _older_than(timedelta(0), Challenge.key, Challenge.expires_at),
    _older_than(sessions.IDLE_TIME, WebSession.key, WebSession.seen_at),
    _older_than(timedelta(0), Tally.key, Tally.expires_at),
    _older_than(SUBMISSIONS_KEPT_FOR, Submission.key, Submission.created_at),
)

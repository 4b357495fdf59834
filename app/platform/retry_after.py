"""How long another server asks to be left alone."""

import re
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

LONGEST_PAUSE = timedelta(hours=6)


def asked_pause(retry_after: str, now: datetime) -> timedelta:
    """`Retry-After` is seconds or a date (RFC 9110, 10.2.3). What is neither asks for nothing."""
    if re.fullmatch(r"\s*[0-9]+\s*", retry_after):
        return timedelta(seconds=min(float(retry_after), LONGEST_PAUSE.total_seconds()))
    try:
        until = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return timedelta(0)
    return max(timedelta(0), min(until.replace(tzinfo=until.tzinfo or UTC) - now, LONGEST_PAUSE))

"""One day in somebody's calendar, as an iCalendar file (RFC 5545)."""

import re
from datetime import UTC, date, datetime

from app.rules.periods import DAY

LINE_OCTETS = 75
# Counted from the day's midnight: at nine on the day before.
ALARM = "-PT15H"


def all_day(*, uid: str, day: date, stamp: datetime, title: str, text: str, url: str) -> str:
    """A calendar that is given the same `uid` again keeps one entry."""
    lines = (
        "BEGIN:VCALENDAR",
        "VERSION:2.0",
        "PRODID:-//Stromportal//Stromportal//DE",
        "BEGIN:VEVENT",
        f"UID:{_escaped(uid)}",
        f"DTSTAMP:{stamp.astimezone(UTC):%Y%m%dT%H%M%SZ}",
        f"DTSTART;VALUE=DATE:{day:%Y%m%d}",
        f"DTEND;VALUE=DATE:{day + DAY:%Y%m%d}",
        f"SUMMARY:{_escaped(title)}",
        f"DESCRIPTION:{_escaped(text)}",
        f"URL:{url}",
        "TRANSP:TRANSPARENT",
        "BEGIN:VALARM",
        "ACTION:DISPLAY",
        f"DESCRIPTION:{_escaped(title)}",
        f"TRIGGER:{ALARM}",
        "END:VALARM",
        "END:VEVENT",
        "END:VCALENDAR",
    )
    return "".join(f"{_folded(line)}\r\n" for line in lines)


def _escaped(text: str) -> str:
    lines = re.sub(r"[\\;,]", r"\\\g<0>", text).splitlines()
    return re.sub(r"[\x00-\x1f\x7f]", "", r"\n".join(lines))


def _folded(line: str) -> str:
    """The limit counts octets, but no character may be cut in two."""
    parts = [""]
    for char in line:
        if len((parts[-1] + char).encode()) > LINE_OCTETS:
            parts.append(" ")
        parts[-1] += char
    return "\r\n".join(parts)

"""Whom a mail or letter goes to."""

from dataclasses import dataclass
from datetime import date, timedelta

from app.platform.context import NOBODY, About
from app.rules.calendars import SUNDAY, public_holidays

# The post has four working days for nearly all letters (§ 18 PostG).
POST_WORKING_DAYS = 4


@dataclass(frozen=True)
class Recipient:
    """`address` is the envelope window's lines, and `references` the pairs printed beside it."""

    email: str | None
    language: str = "de"
    name: str = ""
    address: tuple[str, ...] = ()
    references: tuple[tuple[str, str], ...] = ()
    about: About = NOBODY

    def arrival(self, sent: date, *, paper: bool = False) -> date:
        """The day from which a message's periods run."""
        day = sent
        for _ in range(POST_WORKING_DAYS if paper or not self.email else 0):
            day += timedelta(days=1)
            while day.weekday() == SUNDAY or day in public_holidays(day.year):
                day += timedelta(days=1)
        return day

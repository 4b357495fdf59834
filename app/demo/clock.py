"""A clock that runs like the real one, but can be set to another day."""

from datetime import UTC, date, datetime, timedelta

from app.platform.clock import BERLIN, system_clock


class DemoClock:
    def __init__(self) -> None:
        self._offset = timedelta()

    def __call__(self) -> datetime:
        return system_clock() + self._offset

    def set_day(self, day: date) -> timedelta:
        """Jump to the same time on `day`; returns how far that was."""
        now = self()
        jump = datetime.combine(day, now.astimezone(BERLIN).timetz()).astimezone(UTC) - now
        self._offset += jump
        return jump

"""Which of a contract's days have their quarter-hours."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from app.i18n import N_
from app.metering import load_claims
from app.metering.history import History
from app.metering.load_days import MISSING, PRELIMINARY, SUBSTITUTE, LoadDay
from app.platform.context import Context
from app.platform.rendering.labels import Labels
from app.rules.periods import DAY, Period
from app.rules.quarter_hours import starts

LOAD_DAY_STATES = Labels(
    "LOAD_DAY_STATES",
    final=N_("Vollständig"),
    preliminary=N_("Vorläufig"),
    missing=N_("Werte fehlen"),
    contested=N_("Auch bei anderem Vertrag"),
)


class DayState(NamedTuple):
    """`state` is a key of `LOAD_DAY_STATES`. The last three count quarter-hours."""

    day: date
    state: str
    wh: int | None = None
    substitutes: int = 0
    preliminary: int = 0
    missing: int = 0

    @property
    def kwh(self) -> Fraction:
        return Fraction(self.wh or 0, 1000)


def due_period(history: History, today: date) -> Period | None:
    """The days of supply that are over."""
    supply = load_claims.supply_period(history.contract)
    return Period(supply.first, min(supply.last, today - DAY)) if supply and supply.first < today else None


def day_states(ctx: Context, history: History, period: Period) -> list[DayState]:
    """Oldest first. Only a day with a smart meter can lack values."""
    due = due_period(history, ctx.today)
    stored = {each.day: each for each in load_claims.own_days(ctx, history.contract, period)}
    others = load_claims.others_periods(ctx, history.contract)
    return [
        DayState(day, "contested") if any(day in other for other in others) else _state(day, stored.get(day))
        for day in period
        if day in stored or (due and day in due and history.meter_on(day - DAY).smart)
    ]


def _state(day: date, stored: LoadDay | None) -> DayState:
    states = stored.states if stored else MISSING * len(starts(day))
    state = "missing" if MISSING in states else "preliminary" if PRELIMINARY in states else "final"
    wh = sum(stored.wh) if stored and states.strip(MISSING) else None
    return DayState(day, state, wh, *map(states.count, (SUBSTITUTE, PRELIMINARY, MISSING)))

"""A smart meter's quarter-hours, one row for each market location and day."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from typing import Literal

from sqlalchemy import Executable
from sqlmodel import Field, SQLModel, col, select

from app.platform.context import Context
from app.platform.storage.database import json_field, upsert
from app.platform.storage.prepared import prepared
from app.rules.load_curves import MISSING as MISSING
from app.rules.load_curves import PRELIMINARY as PRELIMINARY
from app.rules.load_curves import SUBSTITUTE as SUBSTITUTE
from app.rules.load_curves import TRUE as TRUE
from app.rules.load_curves import Curve, Part, in_order, values_of
from app.rules.periods import Period

Effect = Literal["new", "changed", "unchanged"]


class LoadDay(SQLModel, table=True):
    """`states` has one letter for each value of `wh`. A missing value is 0.

    `revision` counts how often the Wh that may be billed have changed, which they last did at `changed_at`.
    `messages` keeps what each message said, so that neither the order of import nor a cancellation loses anything.
    """

    market_location_id: str = Field(primary_key=True)
    day: date = Field(primary_key=True)
    wh: tuple[int, ...] = json_field(tuple[int, ...])
    states: str
    revision: int = Field(default=0, sa_column_kwargs={"server_default": "0"})
    changed_at: datetime | None = Field(default=None, index=True)
    # Since when no contract has had this day
    unclaimed_date: date | None = None
    # JSON, kept as text because bills and charts never need it parsed
    messages: str = Field(default="[]", sa_column_kwargs={"server_default": "[]"})

    @property
    def billable(self) -> bool:
        return _billable(self.states)

    @property
    def parts(self) -> list[Part]:
        return [Part._make((*head, tuple(wh))) for *head, wh in json.loads(self.messages)]


def _billable(states: str) -> bool:
    """The meter operator's substitutes are billed like true values (§ 40a(1) EnWG); preliminary ones never."""
    return PRELIMINARY not in states and MISSING not in states


@prepared
def _load_days(market_location_id: str, first: date, last: date) -> Executable:
    own = select(LoadDay).where(LoadDay.market_location_id == market_location_id)
    return own.where(LoadDay.day >= first, LoadDay.day <= last).order_by(col(LoadDay.day))


def load_days(ctx: Context, market_location_id: str, period: Period) -> list[LoadDay]:
    """Those that are stored, oldest first."""
    return list(_load_days(ctx.db, market_location_id, period.first, period.last)) if market_location_id else []


def changed_since(ctx: Context, instant: datetime) -> list[tuple[str, date]]:
    """The market locations and days whose billable Wh came, changed or were cancelled at `instant` or later."""
    changed = select(col(LoadDay.market_location_id), col(LoadDay.day)).where(col(LoadDay.changed_at) >= instant)
    return sorted((location, day) for location, day in ctx.db.exec(changed))


def store_curves(ctx: Context, curves: Iterable[Curve]) -> Counter[Effect]:
    """Counts the days by what happened to them. A context that does not write only counts."""
    sent: dict[str, dict[date, list[Part]]] = defaultdict(lambda: defaultdict(list))
    for curve in curves:
        for day, part in curve.parts():
            sent[curve.market_location_id][day].append(part)
    effects = Counter[Effect]()
    for location, days in sorted(sent.items()):
        stored = _held(ctx, location, sorted(days))
        for day, parts in days.items():
            row = stored.get(day)
            if row is None or not row.states:
                effects["new"] += 1
            else:
                parts += row.parts
                effects["unchanged" if values_of(day, parts) == (row.wh, row.states) else "changed"] += 1
            if row and ctx.writes:
                _settle(ctx, row, parts)
        ctx.db.flush()
    return effects


def days_sent_in(ctx: Context, sender: str, number: str, market_location_id: str = "") -> list[tuple[str, date]]:
    """Those that hold values of this message. Without a market location, every row has to be searched."""
    mark = _as_json([sender, number])[1:-1]
    query = select(LoadDay).where(col(LoadDay.messages).contains(mark, autoescape=True))
    if market_location_id:
        query = query.where(LoadDay.market_location_id == market_location_id)
    return sorted(
        (row.market_location_id, row.day)
        for row in ctx.db.exec(query)
        if any((part.sender, part.number) == (sender, number) for part in row.parts)
    )


def cancel_message(ctx: Context, sender: str, number: str, days: Iterable[tuple[str, date]]) -> None:
    """What other messages said about these days holds again."""
    for key in days:
        if row := ctx.db.get(LoadDay, key, with_for_update=True, populate_existing=True):
            _settle(ctx, row, [part for part in row.parts if (part.sender, part.number) != (sender, number)])
    ctx.db.flush()


def _held(ctx: Context, location: str, days: list[date]) -> dict[date, LoadDay]:
    """A writer gets a row for each day, empty if it is new, and a rival import waits for it."""
    query = select(LoadDay).where(LoadDay.market_location_id == location, col(LoadDay.day).in_(days))
    if ctx.writes:
        empty = [{"market_location_id": location, "day": day, "wh": (), "states": ""} for day in days]
        ctx.db.connection().execute(upsert(ctx.db, LoadDay).on_conflict_do_nothing(), empty)
        query = query.order_by(col(LoadDay.day)).with_for_update().execution_options(populate_existing=True)
    return {row.day: row for row in ctx.db.exec(query)}


def _settle(ctx: Context, row: LoadDay, parts: list[Part]) -> None:
    if (messages := _as_json(in_order(parts))) == row.messages:
        return
    wh, states = values_of(row.day, parts)
    if (wh if _billable(states) else ()) != (row.wh if row.billable else ()):
        row.revision, row.changed_at = row.revision + 1, ctx.now
    row.wh, row.states, row.messages = wh, states, messages


def _as_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))

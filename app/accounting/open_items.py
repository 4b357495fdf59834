"""What each contract owed on a day, and for how long. The items add up to that day's receivables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import case, select
from sqlmodel import col, func

from app.accounting import history
from app.accounting.history import Booked, History
from app.accounting.kinds import RECEIVABLES
from app.accounting.models import Movement
from app.accounting.replay import Replay
from app.i18n import N_
from app.payments.account import DEMAND_KIND, OpenItem
from app.payments.models import Entry
from app.platform.context import Context
from app.platform.models import PeriodStart
from app.platform.rendering.labels import Labels

CONTRACTS_AT_ONCE = 200
AGES = Labels(
    "AGES",
    not_due=N_("Noch nicht überfällig"),
    days_30=N_("1 bis 30 Tage überfällig"),
    days_60=N_("31 bis 60 Tage überfällig"),
    days_90=N_("61 bis 90 Tage überfällig"),
    days_365=N_("91 bis 365 Tage überfällig"),
    older=N_("Über ein Jahr überfällig"),
    credit=N_("Guthaben von Kunden"),
    erased=N_("Gelöschte Verträge"),
)
_MOST_DAYS = {"not_due": 0, "days_30": 30, "days_60": 60, "days_90": 90, "days_365": 365}


class Item(NamedTuple):
    account: str
    age: str
    cents: int
    text: str = ""
    due_date: date | None = None


def on(ctx: Context, day: date) -> Iterator[Item]:
    """By contract. A credit is set against the same contract's oldest claims."""
    owed = func.sum(case(RECEIVABLES, value=col(Movement.kind), else_=0) * Movement.gross)
    by = (col(Movement.account_id), col(Movement.account))
    query = select(*by, owed).where(col(Movement.day) <= day).group_by(*by).having(owed != 0).order_by(by[1])
    balances = ctx.db.connection().execute(query).all()
    for start in range(0, len(balances), CONTRACTS_AT_ONCE):
        some = balances[start : start + CONTRACTS_AT_ONCE]
        claims = _claims(ctx, [key for key, _number, cents in some if key and cents > 0], day)
        for key, number, cents in some:
            left = int(cents)
            for due, text, open_cents in sorted(claims[key], reverse=True):
                if taken := min(left, open_cents):
                    yield Item(number, _age(due, day), taken, text, due)
                    left -= taken
            if left:
                yield Item(number, "erased" if key is None else "credit" if left < 0 else "not_due", left)


def summed(items: Iterable[Item]) -> dict[str, int]:
    """By age."""
    sums = Counter[str]()
    for item in items:
        sums[item.age] += item.cents
    return {age: sums[age] for age in AGES if sums[age] or age != "erased"}


def _age(due: date, day: date) -> str:
    return next((age for age, most in _MOST_DAYS.items() if (day - due).days <= most), "older")


def _claims(ctx: Context, ids: Sequence[int], day: date) -> dict[int, list[tuple[date, str, int]]]:
    firsts = select(col(Movement.entry_id), func.min(Movement.day)).where(col(Movement.account_id).in_(ids))
    posted = {row[0] or 0: row[1] for row in ctx.db.connection().execute(firsts.group_by(col(Movement.entry_id)))}
    asked = select(PeriodStart).where(col(PeriodStart.contract_id).in_(ids), col(PeriodStart.kind) == DEMAND_KIND)
    demands = {each.subject_id: each for each in ctx.db.scalars(asked)}
    claims = defaultdict(list)
    for own in history.load(ctx, ids):
        for entry, cents in _open_on(ctx, own, posted, day):
            due = entry.due_date
            if demand := demands.get(entry.id):
                due = OpenItem(Entry(contract_id=own.contract_id, **entry._asdict()), cents, demand).due_date
            claims[own.contract_id].append((due, entry.text, cents))
    return claims


def _open_on(ctx: Context, own: History, posted: dict[int, date], day: date) -> Iterator[tuple[Booked, int]]:
    known = {key: each for key, each in own.entries.items() if posted.get(key, each.booked_date) <= day}
    left, replay = {key: each.cents for key, each in known.items()}, Replay(ctx, own)
    for each in own.clearings:
        cause = own.cause_of(each)
        if (
            each.credit_id in known
            and each.claim_id in known
            and (cause.id in known if cause else each.booked_date <= day)
        ):
            left[each.claim_id] -= each.cents
    for entry in known.values():
        replay.note(entry)
    for key, entry in known.items():
        if left[key] > 0 and (key in replay.released or not entry.is_only_asked_for):
            yield entry, left[key]

"""The old system's bills held against those of the portal."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from sqlmodel import col, select

from app.billing import run_figures
from app.billing.models import Bill, RunItem
from app.contracts.models import Contract
from app.exchange.old_bills import OldBill
from app.formats import csv_out
from app.i18n import N_, _
from app.platform.context import Context
from app.platform.rendering.labels import Labels
from app.rules.money import euros
from app.rules.periods import DAY, Period

KINDS = Labels(
    "DIFFERENCES",
    amount=N_("Anderer Betrag"),
    kwh=N_("Anderer Verbrauch"),
    period=N_("Anderer Zeitraum"),
    missing_here=N_("Fehlt im Portal"),
    missing_there=N_("Fehlt im alten System"),
)


@dataclass(frozen=True)
class Billed:
    """What one system bills for a period. `cents` are gross. A `held` bill waits for staff to release it."""

    period: Period
    cents: int
    kwh: int | None
    estimated: bool = False
    held: bool = False


@dataclass(frozen=True)
class Difference:
    """`kind` is a key of `KINDS`. `key` names the contract in an address, if the portal has it."""

    kind: str
    number: str
    key: str | None
    old: Billed | None
    own: Billed | None
    note: str

    @property
    def cents(self) -> int:
        """How much more the portal bills."""
        return (self.own.cents if self.own else 0) - (self.old.cents if self.old else 0)


@dataclass(frozen=True)
class Comparison:
    """`differences` come by kind, the largest first."""

    equal: int
    differences: list[Difference]
    old_cents: int
    own_cents: int

    @property
    def counts(self) -> Counter[str]:
        return Counter(each.kind for each in self.differences)


def compare(ctx: Context) -> Comparison | None:
    """With the bills as they stand. None until a table has been read."""
    old, numbers = defaultdict[str, list[Billed]](list), dict[str, str]()
    for row in ctx.db.exec(select(OldBill).order_by(col(OldBill.first_date))):
        old[row.number_key].append(Billed(Period(row.first_date, row.last_date), row.cents, row.kwh))
        numbers[row.number_key] = row.number
    periods = [each.period for bills in old.values() for each in bills]
    if not periods:
        return None
    span = Period(min(each.first for each in periods), max(each.last for each in periods))
    first_end = min(each.last for each in periods)
    own, known = _own_bills(ctx, span), dict(ctx.db.exec(select(Contract.number_key, Contract.number)).all())
    equal, own_cents, differences = 0, 0, []
    for key in old.keys() | own.keys():
        for theirs, ours in pairs(old[key], own[key]):
            # A bill that reaches into the table's time from the year before or after is not missing in it.
            if ours and not theirs:
                period = ours.period
                if period.last > span.last or (period.first < span.first and period.last < first_end):
                    continue
            own_cents += ours.cents if ours else 0
            if kind := _kind(theirs, ours):
                note = _note(ctx, theirs, ours, is_known=key in known)
                number, address = (known[key], key) if key in known else (numbers[key], None)
                differences.append(Difference(kind, number, address, theirs, ours, note))
            else:
                equal += 1
    order = list(KINDS)
    differences.sort(key=lambda each: (order.index(each.kind), -abs(each.cents), each.number))
    return Comparison(equal, differences, sum(each.cents for bills in old.values() for each in bills), own_cents)


def pairs(old: Sequence[Billed], own: Sequence[Billed]) -> Iterator[tuple[Billed | None, Billed | None]]:
    """Of one contract, each in the order of time. Bills that together fill one of the other side count as one."""
    old, own = list(old), list(own)
    for whole in list(old):
        if parts := _take_filling(own, whole.period):
            old.remove(whole)
            yield whole, parts
    for whole in list(own):
        if parts := _take_filling(old, whole.period):
            own.remove(whole)
            yield parts, whole
    for theirs in old:
        ours = max(own, key=lambda each: _shared_days(each.period, theirs.period), default=None)
        # The next year's bill shares a day or two with one that ends late, and is no counterpart for that.
        if ours and 2 * _shared_days(ours.period, theirs.period) > min(ours.period.days, theirs.period.days):
            own.remove(ours)
            yield theirs, ours
        else:
            yield theirs, None
    yield from ((None, ours) for ours in own)


def _take_filling(bills: list[Billed], period: Period) -> Billed | None:
    parts = [each for each in bills if period.first <= each.period.first and each.period.last <= period.last]
    if not parts or (parts[0].period.first, parts[-1].period.last) != (period.first, period.last):
        return None
    if any(before.period.last + DAY != after.period.first for before, after in pairwise(parts)):
        return None
    for each in parts:
        bills.remove(each)
    used = [each.kwh for each in parts if each.kwh is not None]
    return replace(
        parts[0],
        period=period,
        cents=sum(each.cents for each in parts),
        kwh=sum(used) if len(used) == len(parts) else None,
        estimated=any(each.estimated for each in parts),
        held=any(each.held for each in parts),
    )


def _shared_days(one: Period, other: Period) -> int:
    return (min(one.last, other.last) - max(one.first, other.first)).days + 1


def _own_bills(ctx: Context, span: Period) -> dict[str, list[Billed]]:
    """Those that stand, and then the held one that follows them."""
    own = defaultdict[str, list[Billed]](list)
    standing = (~col(Bill.reversed), col(Bill.reverses_id).is_(None), Bill.contract_id == Contract.id)
    query = select(col(Contract.number_key), col(Bill.statement)).where(*standing, Bill.last_date >= span.first)
    query = query.where(Bill.first_date <= span.last).order_by(col(Bill.first_date))
    for key, statement in ctx.db.exec(query.execution_options(yield_per=200)):
        own[key].append(Billed(statement.period, statement.gross, sum(statement.kwh), bool(statement.estimate)))
    held = select(Contract.number_key, RunItem).where(run_figures.held_now(), RunItem.contract_id == Contract.id)
    for key, item in ctx.db.exec(held.where(RunItem.last_date >= span.first, RunItem.first_date <= span.last)):
        own[key].append(Billed(item.period, item.gross_cents, item.kwh, item.estimated, held=True))
    return own


def _kind(old: Billed | None, own: Billed | None) -> str:
    if old is None or own is None:
        return "missing_here" if old else "missing_there"
    if old.period != own.period:
        return "period"
    if old.cents != own.cents:
        return "amount"
    return "" if old.kwh in (None, own.kwh) else "kwh"


def _note(ctx: Context, old: Billed | None, own: Billed | None, *, is_known: bool) -> str:
    """Where to look first."""
    if not is_known:
        return _("Das Portal kennt diesen Vertrag nicht.")
    if own is None:
        is_running = old is not None and old.period.last >= ctx.today
        return _("Der Zeitraum läuft noch.") if is_running else _("Dafür gibt es noch keine Rechnung.")
    notes = [_("Die Rechnung wartet auf Freigabe.")] if own.held else []
    if own.estimated:
        notes.append(_("Der Verbrauch ist geschätzt."))
    if old and (old.period, old.kwh) == (own.period, own.kwh):
        notes.append(_("Gleicher Verbrauch: Prüfen Sie Preise und Rundung."))
    return " ".join(notes)


def as_table(differences: Sequence[Difference]) -> bytes:
    def cells(billed: Billed | None) -> tuple[object, ...]:
        return (billed.period.first, billed.period.last, euros(billed.cents), billed.kwh) if billed else (None,) * 4

    facts = (_("Von"), _("Bis"), _("Betrag"), "kWh")
    sides = [f"{fact} ({side})" for side in (_("Altes System"), _("Portal")) for fact in facts]
    return csv_out.content(
        (_("Abweichung"), _("Vertragskonto"), *sides, _("Differenz"), _("Hinweis")),
        (
            (KINDS[each.kind], each.number, *cells(each.old), *cells(each.own), euros(each.cents), each.note)
            for each in differences
        ),
    )

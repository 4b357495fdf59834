"""Storing load curves and their cancellations, from a file or from the API."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from sqlmodel import col, select

from app.billing.metered import revoked
from app.exchange.operator_values import OperatorCancellation, OperatorValue
from app.exchange.report import Progress, Report
from app.formats.mscons import Cancellation
from app.i18n import _
from app.metering import load_claims, load_days
from app.platform.context import Actor, Context, Portal
from app.platform.counters import next_number
from app.platform.rendering import formatting
from app.platform.storage.database import exists
from app.rules.load_curves import MISSING, PRELIMINARY, Curve, Part, in_kwh, values_of
from app.rules.periods import Period

# A step holds the write lock for about a tenth of a second.
DAYS_IN_A_STEP = 250

# Each with its place in the file
Placed = list[tuple[int, Curve]]


class CurveImport:
    """Call `store_ahead` first where a file may be large. `finish` stores the rest, in the caller's transaction."""

    def __init__(self, curves: Placed, cancellations: Iterable[Cancellation], report: Report) -> None:
        self._report, self._cancellations = report, dict.fromkeys(cancellations)
        self.messages = {Cancellation(curve.sender, curve.number) for _place, curve in curves}
        self._waiting: dict[str, Placed] = defaultdict(list)
        for place, curve in curves:
            if Cancellation(curve.sender, curve.number) not in self._cancellations:
                self._waiting[curve.market_location_id].append((place, curve))
        self._locations: dict[Cancellation, set[str]] = {}

    def summaries(self) -> list[dict[str, Any]]:
        """What the file says of each market location, once its own corrections and cancellations are applied."""
        return [_summary(location, curves) for location, curves in self._waiting.items()]

    def store_ahead(self, portal: Portal, actor: Actor, progress: Progress) -> None:
        """Some market locations at a time. After an interruption, the same file brings the rest."""
        if not (self._waiting or self._cancellations):
            return
        self._report.require_no_errors()
        with portal.reading(actor) as ctx:
            self._find_cancelled(ctx)
        for step in self.steps(progress):
            with portal.transaction(actor) as ctx:
                self.store_step(ctx, step)
            portal.let_others_write()

    def finish(self, ctx: Context, progress: Progress) -> set[Cancellation]:
        """Gives the cancellations that were for curves. A context that does not write only reports."""
        self._report.require_no_errors()
        self._find_cancelled(ctx)
        for step in self.steps(progress):
            self.store_step(ctx, step)
        met = self.messages & self._cancellations.keys()
        return met | {each for each, at in self._locations.items() if cancel(ctx, each, sorted(at), self._report)}

    def cancelled_at(self, ctx: Context) -> dict[Cancellation, set[str]]:
        """The market locations where each cancellation may meet stored values."""
        self._find_cancelled(ctx)
        return self._locations

    def _find_cancelled(self, ctx: Context) -> None:
        """All rows are searched only for a message that is neither a reading nor at the location named."""
        for each in self._cancellations.keys() - self._locations.keys():
            named = {each.location} if each.location else set()
            is_placed = exists(
                ctx.db, select(OperatorValue.id).filter_by(sender=each.sender, document=each.number)
            ) or (each.location and load_days.days_sent_in(ctx, each.sender, each.number, each.location))
            found = [] if is_placed else load_days.days_sent_in(ctx, each.sender, each.number)
            self._locations[each] = named | {location for location, _day in found}

    def steps(self, progress: Progress) -> Iterator[Placed]:
        total, locations = len(self._waiting), sorted(self._waiting, reverse=True)
        while locations:
            step, days = Placed(), 0
            while locations and days < DAYS_IN_A_STEP:
                step += (curves := self._waiting.pop(locations.pop()))
                days += sum(curve.period.days for _place, curve in curves)
            yield step
            progress(1 - len(locations) / total)

    def store_step(self, ctx: Context, step: Placed) -> None:
        if ctx.writes:
            _wait_for_other_imports(ctx)
        numbers = {curve.number for _place, curve in step}
        earlier = ctx.db.exec(select(OperatorCancellation).where(col(OperatorCancellation.document).in_(numbers)))
        cancelled, taken = {(each.sender, each.document) for each in earlier}, Placed()
        for place, curve in step:
            if (curve.sender, curve.number) in cancelled:
                self._leave_out(place, curve, _("Die Nachricht wurde storniert."))
            elif curve.period.last > ctx.today:
                self._leave_out(place, curve, _("Die Werte reichen in die Zukunft."))
            else:
                taken.append((place, curve))
        for effect, count in load_days.store_curves(ctx, (curve for _place, curve in taken)).items():
            self._report.outcome[f"days_{effect}"] += count
        if self._report.knows_contracts:
            self._name_strays(ctx, taken)

    def _leave_out(self, place: int, curve: Curve, reason: str) -> None:
        self._report.warn(place, "MSCONS", f"{curve.market_location_id}, {formatting.period(curve.period)}: {reason}")
        self._report.outcome["left_out"] += 1

    def _name_strays(self, ctx: Context, taken: Placed) -> None:
        places, days = dict[str, int](), defaultdict[str, set[date]](set)
        for place, curve in taken:
            places.setdefault(curve.market_location_id, place)
            days[curve.market_location_id].update(curve.period)
        for stray in load_claims.strays_among(ctx, days):
            if stray.contract_id:
                text = _("Der Zähler ist nicht als Smart Meter eingetragen. Die Werte bleiben gespeichert.")
            else:
                text = _(
                    "Kein Vertrag hat diese Marktlokation an diesen Tagen. Die Werte warten {count} Tage auf ihn.",
                    count=load_claims.UNCLAIMED_KEPT_FOR.days,
                )
            what = f"{stray.market_location_id}, {formatting.period(Period(stray.first, stray.last))}"
            self._report.warn(places[stray.market_location_id], "MSCONS", f"{what}: {text}")
            if ctx.writes:
                load_claims.tell_staff(ctx)


def cancel(ctx: Context, cancellation: Cancellation, locations: list[str], report: Report) -> bool:
    """False if it meets no stored day at these market locations."""
    if ctx.writes:
        _wait_for_other_imports(ctx)
    sender, number = cancellation.sender, cancellation.number
    days = [day for location in locations for day in load_days.days_sent_in(ctx, sender, number, location)]
    if days:
        report.outcome["days_cancelled"] += len(days)
        if ctx.writes:
            load_days.cancel_message(ctx, sender, number, days)
            revoked.after_cancellation(ctx, (location for location, _day in days))
    return bool(days)


def _wait_for_other_imports(ctx: Context) -> None:
    """So that a message and its cancellation cannot pass each other."""
    next_number(ctx, "operator import")


def _summary(location: str, curves: Placed) -> dict[str, Any]:
    days: dict[date, list[Part]] = defaultdict(list)
    for _place, curve in curves:
        for day, part in curve.parts():
            days[day].append(part)
    values = [values_of(day, parts) for day, parts in days.items()]
    states = "".join(letters for _wh, letters in values)
    return {
        "market_location": location,
        "values": len(states) - states.count(MISSING),
        "kwh": in_kwh(sum(sum(wh) for wh, _letters in values)),
        "preliminary": states.count(PRELIMINARY),
        "first": min(days),
        "last": max(days),
    }

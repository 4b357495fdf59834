"""Storing an MSCONS file: for each meter and day, what stood is withdrawn where something else stands now."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import date

from sqlmodel import col, select

from app.contracts.models import Contract
from app.contracts.queries import contracts_by_id
from app.exchange import curve_import, operator_values, placing
from app.exchange.models import StrayReading
from app.exchange.operator_values import Delivery, MeterDay, OperatorValue, SentDay, Version
from app.exchange.report import Progress, Report
from app.formats.mscons import Cancellation, Figure
from app.i18n import N_, _, translate
from app.metering import readings, withdrawing
from app.metering.history import History
from app.metering.models import Reading
from app.metering.queries import contracts_at_meter
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.storage.database import found, lock
from app.rules.load_curves import Curve

_CONTESTED = N_("Der Messstellenbetreiber nennt für diesen Tag mehrere Werte. Bitte klären Sie, welcher gilt.")
_LAST_ARRIVAL = 2**31


@dataclass
class Cancelling:
    """A cancellation, for a step of its own. Later steps settle the meters and days that are `planned`."""

    place: int
    cancellation: Cancellation
    curve_locations: list[str]
    planned: list[tuple[date, str]]
    for_files_curves: bool


def store(
    ctx: Context,
    items: list[tuple[int, Figure | Cancellation]],
    report: Report,
    progress: Progress,
    for_curves: Container[Cancellation] = (),
) -> None:
    """A value with an impossible day is named and left out, and so stops no other."""
    report.require_no_errors()
    # The counter makes a second import wait for this one.
    arrival = next_number(ctx, "operator import") if ctx.writes else _LAST_ARRIVAL
    delivery = Delivery(ctx, possible(ctx, items, report), arrival)
    _name_early(delivery, report, for_curves)
    importer = _Importer(ctx, report)
    for done, key in enumerate(sorted(delivery.places), 1):
        importer.settle(delivery.meter_day(*key))
        if done % 100 == 0:
            progress(done / len(delivery.places))


def cancellings(ctx: Context, delivery: Delivery, curves: curve_import.CurveImport) -> list[Cancelling]:
    locations = curves.cancelled_at(ctx)
    return [
        Cancelling(place, each, sorted(locations[each]), sorted(delivery.met[each]), each in curves.messages)
        for each, place in delivery.cancelled.items()
    ]


def store_cancellations(ctx: Context, batch: list[Cancelling], report: Report, *, arrival: int) -> None:
    for each in batch:
        met_curves = curve_import.cancel(ctx, each.cancellation, each.curve_locations, report)
        delivery = Delivery(ctx, [(each.place, each.cancellation)], arrival)
        if not (met_curves or each.for_files_curves or each.planned):
            _name_early(delivery, report)
        # Another import may have brought its message since this one was prepared.
        unplanned = sorted(delivery.places.keys() - each.planned)
        store_days(ctx, [delivery.sent_day(*key) for key in unplanned], report, arrival=arrival)


def store_days(ctx: Context, days: list[SentDay], report: Report, *, arrival: int) -> None:
    importer = _Importer(ctx, report)
    for each in days:
        # A day that was just young enough when the file was checked may be too old by now.
        each.figures = [figure for figure in each.figures if _has_possible_day(ctx, each.place, figure, report)]
        importer.settle(each.beside_stored(ctx, arrival))


def _name_early(delivery: Delivery, report: Report, for_curves: Container[Cancellation] = ()) -> None:
    for place, cancellation in delivery.early:
        if cancellation in for_curves:
            continue
        if cancellation in delivery.repeated:
            report.outcome["known"] += 1
            continue
        text = _(
            "Die stornierte Nachricht {number} kennen wir nicht. Das Storno gilt, sobald sie kommt.",
            number=cancellation.number,
        )
        report.warn(place, "MSCONS", text)


def possible(
    ctx: Context, items: Iterable[tuple[int, Figure | Cancellation | Curve]], report: Report
) -> list[tuple[int, Figure | Cancellation]]:
    """The cancellations, and the figures whose day can be right."""
    others = ((place, each) for place, each in items if not isinstance(each, Curve))
    return [(place, each) for place, each in others if _has_possible_day(ctx, place, each, report)]


def _has_possible_day(ctx: Context, place: int, item: Figure | Cancellation, report: Report) -> bool:
    if isinstance(item, Cancellation):
        return True
    try:
        readings.check_date(ctx, item.day)
    except Refused as refusal:
        report.warn(place, "MSCONS", f"{item.label}, {formatting.short_day(item.day)}: {refusal.message}")
        report.outcome["left_out"] += 1
        return False
    return True


def _first(version: Version) -> OperatorValue:
    return next(iter(version.values()))


def _reading(version: Version) -> StrayReading:
    kwh = {register: each.kwh for register, each in version.items()}
    estimated, first = any(each.estimated for each in version.values()), _first(version)
    return StrayReading(
        meter=first.label, read_date=first.read_date, kwh=kwh, estimated=estimated, digest="", reason=""
    )


def _said(version: Version) -> list[tuple[str, int, bool]]:
    return [(register, each.kwh, each.estimated) for register, each in version.items()]


class _Importer:
    def __init__(self, ctx: Context, report: Report) -> None:
        self._ctx, self._report = ctx, report

    def _contracts(self, value: OperatorValue) -> list[Contract]:
        if value.meter:
            return contracts_at_meter(self._ctx, value.meter)
        at_location = select(Contract).where(Contract.market_location_id == value.location).order_by(col(Contract.id))
        return list(self._ctx.db.exec(at_location)) if value.location else []

    def settle(self, day: MeterDay) -> None:
        now = operator_values.standing(day.values)
        if list(map(_said, now)) != list(map(_said, day.before)):
            for version in day.before:
                if not _still_stands(version, now) or self._is_waiting(version):
                    self._withdraw(version, day)
        elif not now:
            self._report.outcome["known"] += 1
            for value in day.values[:1]:
                what = f"{value.label}, {formatting.short_day(value.read_date)}"
                self._report.warn(day.place, "MSCONS", f"{what}: {_('Der Wert wurde storniert.')}")
        for version in now:
            try:
                self._report.outcome[self._take(version, contested=len(now) > 1)] += 1
            except Refused as refusal:
                # A cancellation can bring back a value that is too old to be taken.
                what = f"{_first(version).label}, {formatting.short_day(_first(version).read_date)}"
                self._report.warn(day.place, "MSCONS", f"{what}: {refusal.message}")
                self._report.outcome["left_out"] += 1

    def _is_waiting(self, version: Version) -> bool:
        stray = placing.stored_stray(self._ctx, _reading(version))
        return stray is not None and not stray.settled

    def _take(self, version: Version, *, contested: bool) -> str:
        ctx, reading, first = self._ctx, _reading(version), _first(version)
        if contested:
            reading.reason, histories = _CONTESTED, []
        elif first.meter:
            histories = placing.by_meter(ctx, reading)
        else:
            histories = placing.by_location(ctx, reading, self._contracts(first))
        counted = [each for history in histories for each in history.readings if each.state == "counts"]
        outcome = placing.take_for(ctx, reading, histories, revive=True)
        if ctx.writes:
            first.displaced += tuple(each.id for each in counted if each.state != "counts")
            if outcome == "for_staff":
                stray_id = found(placing.stored_stray(ctx, reading)).id
                for value in version.values():
                    value.stray_id = stray_id
        return outcome

    def _withdraw(self, version: Version, day: MeterDay) -> None:
        ctx, old = self._ctx, _reading(version)
        contract_ids = {each.id for each in self._contracts(_first(version))}
        if stray := placing.stored_stray(ctx, old):
            if ctx.writes:
                lock(ctx.db, stray)
                placing.STRAY.close(ctx, stray.id)
            contract_ids |= {stray.contract_id} if stray.contract_id else set()
            stray.settled, stray.reason = True, withdrawing.WITHDRAWN
        displaced = {each for value in day.values for each in value.displaced}
        for _id, contract in sorted(contracts_by_id(ctx, list(contract_ids)).items()):
            history = placing.locked_history(ctx, contract)
            for reading in _taken_from(history, old):
                withdrawing.withdraw(ctx, history, reading, displaced=displaced)
        self._report.outcome["withdrawn"] += 1
        figures = " / ".join(map(str, old.kwh.values()))
        what = f"{old.meter}, {formatting.short_day(old.read_date)}, {figures} kWh"
        self._report.warn(day.place, "MSCONS", f"{what}: {translate(withdrawing.WITHDRAWN)}")


def _still_stands(version: Version, now: list[Version]) -> bool:
    """A further register takes nothing back."""
    return len(now) == 1 and set(_said(version)) <= set(_said(now[0]))


def _taken_from(history: History, old: StrayReading) -> list[Reading]:
    """Never the customer's own reading, a fitter's figure, or an estimate of ours."""
    kwh = sorted(placing.in_order(history, old) or ())
    return [
        each
        for each in history.readings
        if (each.read_date, sorted(each.kwh)) == (old.read_date, kwh)
        and (each.source == "operator" or (each.source == "estimate" and each.basis == readings.OPERATORS_SUBSTITUTE))
        and not each.exchange
        and each.decision != withdrawing.WITHDRAWN
    ]

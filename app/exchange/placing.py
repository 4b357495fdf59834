"""Finding the contracts that an imported reading belongs to. What fits none goes to staff."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import reduce
from itertools import combinations
from typing import Any

from sqlalchemy.orm import selectinload
from sqlmodel import col, select

from app.contracts.models import Contract
from app.contracts.queries import contracts_by_id, locked_contract
from app.exchange import operator_values
from app.exchange.models import StrayReading
from app.i18n import N_, _
from app.metering import claims, counting, readings, withdrawing
from app.metering.history import History, history_of
from app.metering.models import Meter, Reading, Source
from app.metering.queries import contracts_at_meter
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.storage.database import found, insert_missing, lock, lock_all
from app.platform.tasks import TaskKind
from app.rules.identifiers import number_key
from app.rules.periods import DAY

STRAY = TaskKind("stray", N_("Zählerstand zuordnen"))
OUTCOMES = ("taken", "queried", "known", "for_staff")


def assign(ctx: Context, stray: StrayReading, contract: Contract | None) -> None:
    """Without a contract, it is none of ours."""
    lock(ctx.db, stray)
    if stray.settled:
        raise Refused(_("Darüber wurde schon entschieden."))
    if contract:
        named = [each.contract.id for each in claimants(ctx, stray)]
        if len(named) > 1 and contract.id not in named:
            raise Refused(_("Dieser Vertrag hat an diesem Tag einen anderen Zähler."), "number")
        history = history_of(ctx, contract)
        kwh = in_order(history, stray)
        if kwh is None:
            raise Refused(_("Die Zählwerke passen nicht zum Vertrag."), "number")
        _keep(ctx, history, stray, kwh, revive=True)
    stray.settled, stray.contract_id = True, contract.id if contract else None
    STRAY.close(ctx, stray.id)


def claimants(ctx: Context, reading: StrayReading) -> list[History]:
    """The contracts that have this meter on that day, or its location. On the day of a handover there are two."""
    value = operator_values.behind_stray(ctx, reading.id) if reading.id else None
    if value and not value.meter:
        at_location = select(Contract).where(Contract.market_location_id == value.location)
        return supplying(ctx, ctx.db.exec(at_location).all() if value.location else [], reading.read_date)
    return _with_its_meter(supplying(ctx, contracts_at_meter(ctx, reading.meter), reading.read_date), reading)


def _with_its_meter(histories: Iterable[History], reading: StrayReading) -> list[History]:
    return [each for each in histories if each.meter_on(reading.read_date).number_key == number_key(reading.meter)]


def supplying(ctx: Context, contracts: Iterable[Contract], day: date) -> list[History]:
    return [locked_history(ctx, contract) for contract in contracts if _supplies(contract, day)]


def _supplies(contract: Contract, day: date) -> bool:
    return contract.state == "concluded" and contract.supply_from - DAY <= day <= (contract.end_date or date.max)


def locked_history(ctx: Context, contract: Contract) -> History:
    return history_of(ctx, locked_contract(ctx, contract.id) if ctx.writes else contract)


def take(ctx: Context, reading: StrayReading) -> str:
    """By its meter's number. Returns one of `OUTCOMES`."""
    return take_for(ctx, reading, by_meter(ctx, reading))


def take_all(ctx: Context, batch: list[StrayReading]) -> Iterator[str]:
    """As `take` for each, with fewer queries."""
    at_meter = _contracts_at_meters(ctx, {number_key(each.meter) for each in batch})
    shared = {each.id for own in at_meter.values() if len(own) > 1 for each in own} if ctx.writes else set()
    # A reading may be handed on to another contract at its meter.
    loaded = _histories(ctx, {each.id: each for own in at_meter.values() for each in own if each.id not in shared})

    def history_for(contract: Contract) -> History:
        """Once a reading is stored, it is read anew."""
        history = loaded.pop(contract.id, None) if ctx.writes else loaded[contract.id]
        return history or locked_history(ctx, contract)

    for reading in batch:
        contracts = [each for each in at_meter[number_key(reading.meter)] if _supplies(each, reading.read_date)]
        histories = map(history_for, contracts)
        yield take_for(ctx, reading, _unless_disputed(_with_its_meter(histories, reading), reading))


def _contracts_at_meters(ctx: Context, keys: set[str]) -> dict[str, list[Contract]]:
    meters = set(ctx.db.exec(select(Meter.contract_id, Meter.number_key).where(col(Meter.number_key).in_(keys))))
    ids = {contract_id for contract_id, _key in meters}
    contracts = contracts_with_agreements(ctx, ids) if ctx.writes else contracts_by_id(ctx, ids)
    at_meter = defaultdict(list)
    for contract_id, key in sorted(meters):
        at_meter[key].append(contracts[contract_id])
    return at_meter


def contracts_with_agreements(ctx: Context, ids: Collection[int]) -> dict[int, Contract]:
    """Locked, in a context that writes."""
    if ctx.writes:
        lock_all(ctx.db, Contract, ids)
    related: Any = Contract
    query = select(Contract).where(col(Contract.id).in_(ids)).options(selectinload(related.agreements))
    return {each.id: each for each in ctx.db.exec(query)}


def _histories(ctx: Context, contracts: dict[int, Contract]) -> dict[int, History]:
    histories = {contract_id: History(contract, [], []) for contract_id, contract in contracts.items()}
    for meter in ctx.db.exec(select(Meter).where(col(Meter.contract_id).in_(contracts)).order_by(col(Meter.id))):
        histories[meter.contract_id].meters.append(meter)
    own = ctx.db.exec(select(Reading).where(col(Reading.contract_id).in_(contracts)))
    for reading in sorted(own, key=lambda each: (each.meter_id, each.read_date, each.id)):
        histories[reading.contract_id].readings.append(reading)
    return histories


def by_meter(ctx: Context, reading: StrayReading) -> list[History]:
    """Where there are none, the reading's `reason` says why."""
    return _unless_disputed(claimants(ctx, reading), reading)


def _unless_disputed(histories: list[History], reading: StrayReading) -> list[History]:
    reading.reason = N_("Diesen Zähler beliefern wir an diesem Tag nicht.")
    if _overlap(histories):
        reading.reason, histories = N_("Mehrere Verträge nennen diesen Zähler. Bitte klären Sie, wem er gehört."), []
    return histories


def by_location(ctx: Context, reading: StrayReading, contracts: list[Contract]) -> list[History]:
    """Of the `contracts` with its market location, the one of that day, and the next if it starts on that figure."""
    day = reading.read_date
    histories = supplying(ctx, contracts, day)
    reading.reason = N_("Der Wert nennt keine Zählernummer, und keine Marktlokation, die wir an diesem Tag beliefern.")
    if _overlap(histories):
        reading.reason, histories = (
            N_("Mehrere Verträge nennen diese Marktlokation. Bitte wählen Sie den richtigen."),
            [],
        )
    if len({each.meter_on(day).number_key for each in histories}) > 1:
        return [each for each in histories if each.contract.supply_from <= day]
    return histories


def _overlap(histories: list[History]) -> bool:
    return any(claims.overlap(one.contract, other.contract) for one, other in combinations(histories, 2))


def take_for(ctx: Context, reading: StrayReading, histories: list[History], *, revive: bool = False) -> str:
    """`revive` is for a value that stands, though an equal one may have been withdrawn."""
    outcomes = []
    for history in histories:
        if kwh := in_order(history, reading):
            outcomes.append(_keep(ctx, history, reading, kwh, revive=revive))
        else:
            reading.reason = N_("Die Zählwerke passen nicht zum Vertrag.")
    return min(outcomes, key=OUTCOMES.index) if outcomes else _hand_to_staff(ctx, reading, revive=revive)


def in_order(history: History, reading: StrayReading) -> tuple[int, ...] | None:
    codes = history.meter_on(reading.read_date).register_codes
    names = ("HT", "NT") if len(codes) == 2 and "HT" in reading.kwh else codes
    return tuple(reading.kwh[name] for name in names) if reading.kwh.keys() >= set(names) else None


def _keep(ctx: Context, history: History, reading: StrayReading, kwh: tuple[int, ...], *, revive: bool) -> str:
    entered = readings.Entered(reading.read_date, kwh, source="estimate" if reading.estimated else "operator")
    known = readings.is_known(history, entered)
    if known and not (revive and known.decision == withdrawing.WITHDRAWN):
        return "known"
    if ctx.writes:
        return "queried" if readings.submit(ctx, history.contract, entered, history).state == "queried" else "taken"
    return _try(ctx, history, entered)


def _try(ctx: Context, history: History, entered: readings.Entered) -> str:
    """Nothing is stored, so the session remembers what would count, for the file's later readings."""
    tried: dict[int, tuple[tuple[date, tuple[int, ...], Source], ...]] = ctx.db.info.setdefault("readings tried", {})
    earlier = [
        Reading(
            contract_id=history.contract.id,
            meter_id=history.meter_on(day).id,
            read_date=day,
            wh=tuple(value * 1000 for value in kwh),
            source=source,
            state="counts",
            received_at=ctx.now,
        )
        for day, kwh, source in tried.get(history.contract.id, ())
    ]
    if readings.query_about(reduce(counting.including, earlier, history), entered):
        return "queried"
    tried[history.contract.id] = (*tried.get(history.contract.id, ()), (entered.read_date, entered.kwh, entered.source))
    return "taken"


def stored_stray(ctx: Context, reading: StrayReading) -> StrayReading | None:
    reading.digest = str(sorted(reading.kwh.items()))
    same = select(StrayReading).filter_by(meter=reading.meter, read_date=reading.read_date, digest=reading.digest)
    return ctx.db.exec(same).first()


def _hand_to_staff(ctx: Context, reading: StrayReading, *, revive: bool) -> str:
    stray = stored_stray(ctx, reading)
    if stray and not (revive and stray.reason == withdrawing.WITHDRAWN):
        return "known"
    if stray:
        stray.settled, stray.contract_id, stray.reason = False, None, reading.reason
        stray.estimated = reading.estimated
    if ctx.writes and (stray or insert_missing(ctx.db, reading)):
        stray_id = found(stored_stray(ctx, reading)).id
        STRAY.open(ctx, NOBODY, stray_id, due=ctx.today + readings.DECIDE_WITHIN, detail=reading.meter)
    return "for_staff"

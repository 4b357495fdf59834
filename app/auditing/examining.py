"""One pass over one snapshot, some contracts at a time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from sqlalchemy import Connection, Select, bindparam, func, select

from app.auditing import (
    bills,
    bonuses,
    books,
    guarantees,
    last_audit,
    market,
    meters,
    modules,
    money,
    months,
    prices,
    quarter_hours,
    registers,
)
from app.auditing.finding import Finding, Flaws
from app.auditing.promises import Promises
from app.auditing.rows import columns
from app.i18n import _
from app.platform import progress
from app.platform.clock import local_date
from app.platform.context import Context, Portal

# Only so many are in memory at a time.
CONTRACTS_AT_ONCE = 100
# Auditing so many takes about a quarter of a minute.
MOST_AUDITED_ANEW = 20_000


@dataclass(frozen=True)
class Snapshot:
    """Promises are judged as of `day`."""

    db: Connection
    today: date
    day: date
    own_billing: bool

    @property
    def contract_count(self) -> int:
        return self.db.scalar(_contract_count()) or 0

    @property
    def last_rows(self) -> dict[str, int]:
        return {
            table: key or 0 for table, key in zip(last_audit.TRACES, self.db.execute(_last_rows()).one(), strict=True)
        }

    def findings_after(self, seen: dict[str, int]) -> Iterator[Finding]:
        """Of the contracts that have changed since an audit saw those rows."""
        later = (select(columns(table).contract_id).where(columns(table).id > key) for table, key in seen.items())
        changed = sorted({each for query in later for each in self.db.scalars(query) if each})
        promises = Promises(self.db, self.day)
        for start in range(0, len(changed), CONTRACTS_AT_ONCE):
            yield from self._of_contracts(changed[start : start + CONTRACTS_AT_ONCE], promises)

    def findings(self) -> Iterator[Finding]:
        promises, after = Promises(self.db, self.day), 0
        with progress.stage("Auditing contracts", self.contract_count) as stage:
            while self.own_billing and (ids := self.db.scalars(_next_contracts(), {"after": after}).all()):
                yield from self._of_contracts(list(ids), promises)
                stage.done += len(ids)
                if len(ids) < CONTRACTS_AT_ONCE:
                    break
                after = ids[-1]
            yield from self.across_contracts()

    def of_contract(self, contract_id: int) -> Iterator[Finding]:
        if self.own_billing:
            yield from self._of_contracts([contract_id], Promises(self.db, self.day))
        yield from (each for each in self.across_contracts(contract_id) if each.contract_id == contract_id)

    def across_contracts(self, contract_id: int | None = None) -> Iterator[Finding]:
        if self.own_billing:
            yield from registers.bill_numbers(self.db, self.today)
            yield from registers.bank_lines(self.db, contract_id)
            yield from months.check(self.db, contract_id)
            yield from prices.one_for_all(self.db, self.today)
            yield from guarantees.kept(self.db)
            yield from modules.billed_as_granted(self.db, contract_id)
        yield from registers.answers(self.db, contract_id)
        yield from market.starts(self.db, contract_id)

    def _of_contracts(self, ids: list[int], promises: Promises) -> list[Finding]:
        with _collector_paused():
            return [
                Finding(each.contract.number, check, message, each.contract.id)
                for each in books.load(self.db, ids)
                for check, message in _flaws(each, promises)
            ]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The rows form no cycles and are gone a moment later. Walking them would take a seventh of the audit's time."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _flaws(own: books.Books, promises: Promises) -> Flaws:
    yield from money.check(own)
    try:
        yield from bills.check(own)
        yield from bonuses.check(own, promises.day)
        yield from meters.check(own)
        yield from quarter_hours.check(promises.db, own)
    except (ValueError, IndexError, ArithmeticError):
        yield "bill", _("Eine Rechnung oder ein Zählerstand ist nicht lesbar gespeichert.")
    yield from promises.check(own)


@contextmanager
def snapshot(portal: Portal, *, after_daily_run: bool = False) -> Iterator[Snapshot]:
    """It waits for no writer, and no writer waits for it."""
    with portal.reading() as ctx:
        on_postgresql = portal.engine.dialect.name == "postgresql"
        db = ctx.db.connection(execution_options={"isolation_level": "REPEATABLE READ"} if on_postgresql else None)
        day = ctx.today if after_daily_run else min(_last_day_seen(ctx), ctx.today)
        yield Snapshot(db, ctx.today, day, not portal.supplier.bills_elsewhere)


def findings(portal: Portal) -> Iterator[Finding]:
    with snapshot(portal) as stored:
        yield from stored.findings()


def findings_promptly(portal: Portal) -> Iterator[Finding]:
    """In a large town, today's clean audit stands for the contracts that have not changed since."""
    with portal.reading() as ctx:
        last = last_audit.read(ctx)
    with snapshot(portal) as stored:
        stands = last.at and local_date(last.at) == stored.today and last.seen and not last.findings
        large = stored.contract_count > MOST_AUDITED_ANEW
        yield from stored.findings_after(last.seen) if stands and large else stored.findings()


def _last_day_seen(ctx: Context) -> date:
    """That of the last daily run. Where none is on record, the last on which anything happened to a contract."""
    trail = columns("auditentry")
    newest = select(trail.at).where(trail.contract_id.is_not(None)).order_by(trail.id.desc()).limit(1)
    last_run = select(func.max(columns("dailyrun").finished_at))
    return local_date(last_audit.read(ctx).at or ctx.db.scalar(last_run) or ctx.db.scalar(newest) or ctx.now)


@cache
def _next_contracts() -> Select[Any]:
    key = columns("contract").id
    return select(key).where(key > bindparam("after")).order_by(key).limit(CONTRACTS_AT_ONCE)


@cache
def _contract_count() -> Select[Any]:
    return select(func.count(columns("contract").id))


@cache
def _last_rows() -> Select[Any]:
    return select(*(select(func.max(columns(table).id)).scalar_subquery() for table in last_audit.TRACES))

"""An estimate of the power that was supplied by a day, and was on no bill issued by then (§ 252(1) no. 5 HGB)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import aliased
from sqlmodel import col, func

from app.billing import costs
from app.billing.circumstances import Circumstances
from app.billing.models import Bill
from app.contracts.models import Agreement, Contract
from app.metering.history import history_of
from app.platform.context import Context
from app.rules import money, profile
from app.rules.curve import Kwh
from app.rules.periods import DAY, Period

CONTRACTS_AT_ONCE = 2000
# Contracts that differ by less than this in a year, and in nothing else, are priced together.
ALIKE_KWH = 500


class Unbilled(NamedTuple):
    tariff: str
    contracts: int
    kwh: int
    net: int


@dataclass
class _Alike:
    """Contracts with the same terms and period. As a consumption, it is their mean."""

    contract_id: int
    period: Period
    yearly_kwh: list[int]
    count: int = 0

    def used(self, period: Period) -> Kwh:
        return tuple(profile.expected_kwh(money.divide(kwh, self.count), period) for kwh in self.yearly_kwh)


def on(ctx: Context, day: date) -> list[Unbilled]:
    """By tariff: each contract's expected yearly use, spread by the load profile, at its own prices."""
    groups: dict[object, _Alike] = {}
    for row, agreed, period in _unbilled_periods(ctx, day):
        key = (agreed, period, tuple(kwh // ALIKE_KWH for kwh in row.yearly_kwh), str(row.modules))
        alike = groups.setdefault(key, _Alike(row.id, period, [0] * len(row.yearly_kwh)))
        alike.yearly_kwh = [one + other for one, other in zip(alike.yearly_kwh, row.yearly_kwh, strict=True)]
        alike.count += 1
    sums: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0])
    for alike in groups.values():
        contract = ctx.db.get_one(Contract, alike.contract_id)
        circumstances = Circumstances(ctx, history_of(ctx, contract)) if contract.modules else None
        for terms, quote in costs.price(contract, alike, alike.period, circumstances):
            kwh = sum(line.quantity for line in quote.lines if line.kind == "energy")
            for place, each in enumerate((1, kwh, money.total(line.amount for line in quote.lines).net)):
                sums[terms.tariff.name][place] += each * alike.count
    return [Unbilled(tariff, *figures) for tariff, figures in sorted(sums.items())]


def _unbilled_periods(ctx: Context, day: date) -> Iterator[tuple[Any, tuple[object, ...], Period]]:
    reversal, own = aliased(Bill), col(Bill.contract_id) == Contract.id
    undone = select(col(reversal.id)).where(col(reversal.reverses_id) == Bill.id, col(reversal.issued_date) <= day)
    stood = (own, col(Bill.issued_date) <= day, col(Bill.reverses_id).is_(None), ~undone.exists())
    billed = select(func.max(Bill.last_date)).where(*stood).scalar_subquery().label("billed")
    names = ("id", "yearly_kwh", "modules", "supply_from", "end_date", "billed_from", "billed_until")
    query = select(*(getattr(Contract, name) for name in names), billed).where(
        (col(Contract.state) == "concluded") | col(Contract.end_date).is_not(None),
        col(Contract.supply_from) <= day,
        func.coalesce(Contract.imported_date, day) <= day,
    )
    db, after = ctx.db.connection(), 0
    while rows := db.execute(query.where(col(Contract.id) > after).order_by("id").limit(CONTRACTS_AT_ONCE)).all():
        agreed = select(col(Agreement.contract_id), col(Agreement.terms_digest), col(Agreement.start_date)).where(
            col(Agreement.contract_id).between(rows[0].id, rows[-1].id), col(Agreement.state) != "refused"
        )
        agreements, after = defaultdict(list), rows[-1].id
        for key, digest, start in db.execute(agreed.order_by(col(Agreement.id))):
            agreements[key].append((digest, start))
        for row in rows:
            # Before the portal's first bill, an import says how far the old system has billed.
            until = row.billed or (row.billed_from - DAY if row.billed_from else row.billed_until)
            first, last = max(until + DAY if until else date.min, row.supply_from), min(row.end_date or day, day)
            if first <= last:
                yield (
                    row,
                    tuple((digest, max(start, first)) for digest, start in agreements[row.id]),
                    Period(first, last),
                )

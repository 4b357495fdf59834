"""All that is stored about a contract, loaded for many contracts at once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache, cached_property
from typing import Any

from sqlalchemy import Connection, Select, Text, bindparam, cast, select

from app.auditing import papers, rows
from app.auditing.rows import columns, table

DAY = timedelta(days=1)
_JSON_COLUMNS = ("statement", "instalment_ids", "wh", "bonuses", "yearly_kwh", "modules", "bands")
# The chores that call for a bill's correction both end on these words.
_CORRECT_THE_BILL = ": Rechnung berichtigen"


@dataclass
class Books:
    """Rows are oldest first, and `tasks` are the open ones. `earlier` are contracts billed before at the same meter."""

    contract: rows.Contract
    # The stored terms of its agreements, and of others, by digest.
    terms: dict[str, str]
    entries: list[rows.Entry]
    clearings: list[rows.Clearing]
    payouts: list[rows.Payout]
    instructions: list[rows.Instruction]
    bills: list[rows.Bill]
    meters: list[rows.Meter]
    readings: list[rows.Reading]
    tasks: list[rows.Task]
    run_items: list[rows.RunItem]
    agreements: list[rows.Agreement]
    earlier: list["Books"] = field(default_factory=list)

    @cached_property
    def entry(self) -> dict[int, rows.Entry]:
        return {each.id: each for each in self.entries}

    @cached_property
    def reversed_ids(self) -> set[int]:
        return {each.reverses_id for each in self.entries if each.reverses_id}

    @cached_property
    def left(self) -> dict[int, int]:
        """By entry: positive where a claim is open, negative where money is free."""
        left = defaultdict(int, {each.id: each.cents for each in self.entries})
        for each in self.clearings:
            left[each.credit_id] += each.cents
            left[each.claim_id] -= each.cents
        return left

    @cached_property
    def unsettled(self) -> list[rows.Entry]:
        """The few of which anything is left."""
        left = self.left
        return [each for each in self.entries if left[each.id]]

    @cached_property
    def at_bank(self) -> dict[int, int]:
        return {each.entry_id: each.cents for each in self.instructions if each.state == "pending" and each.mandate_id}

    @cached_property
    def promised_cents(self) -> int:
        return sum(each.cents for each in self.payouts if each.state == "open")

    @cached_property
    def issued(self) -> list[papers.Paper]:
        return [papers.read(each) for each in self.bills]

    @cached_property
    def standing(self) -> list[papers.Paper]:
        """In the order of their periods."""
        stand = (each for each in self.issued if not (each.row.reversed or each.row.reverses_id))
        return sorted(stand, key=lambda each: each.row.first_date)

    @property
    def awaits_correction(self) -> bool:
        return any(each.kind == "chore" and each.title.endswith(_CORRECT_THE_BILL) for each in self.tasks)


def load(db: Connection, ids: Sequence[int]) -> list[Books]:
    own = _load(db, ids)
    billed = [key for key, each in own.items() if each.bills]
    pairs = {
        (row.later, row.earlier)
        for row in (db.execute(_sharing_a_meter(), {"ids": billed}) if billed else ())
        # A meter's number may be mistyped, so the days or the address must fit too.
        if row.same_place or row.end_date == own[row.later].contract.supply_from - DAY
    }
    known = own | _load(db, sorted({earlier for _later, earlier in pairs} - set(own)))
    for later, earlier in sorted(pairs):
        own[later].earlier.append(known[earlier])
    return list(own.values())


def _load(db: Connection, ids: Sequence[int]) -> dict[int, Books]:
    def of(kind: Any, wanted: object = True) -> dict[int, list[Any]]:
        found, make = defaultdict(list), kind._make
        for row in db.execute(_rows_of(kind), {"ids": ids}).all() if ids and wanted else ():
            found[row[0]].append(make(row[1:]))
        return found

    contracts, entries, bills = of(rows.Contract), of(rows.Entry), of(rows.Bill)
    money = (of(kind, entries) for kind in (rows.Clearing, rows.Payout, rows.Instruction))
    meters = (of(rows.Meter, bills), of(rows.Reading, bills))
    agreements = of(rows.Agreement, bills)
    digests = list({each.terms_digest for key in bills for each in agreements[key]})
    terms = {row.digest: row.content for row in db.execute(_terms(), {"ids": digests})} if digests else {}
    parts = (entries, *money, bills, *meters, of(rows.Task), of(rows.RunItem), agreements)
    return {key: Books(contract, terms, *(part[key] for part in parts)) for key, (contract,) in contracts.items()}


@cache
def _terms() -> Select[Any]:
    kept = columns("keptterms")
    return select(kept.digest, kept.content).where(kept.digest.in_(bindparam("ids", expanding=True)))


@cache
def _rows_of(kind: Any) -> Select[Any]:
    has = columns(kind.__name__.lower())
    owner = has.id if kind is rows.Contract else has.contract_id
    values = (cast(has[name], Text) if name in _JSON_COLUMNS else has[name] for name in kind._fields)
    query = select(owner.label("owner"), *values).where(owner.in_(bindparam("ids", expanding=True)))
    return (query.where(has.done_at.is_(None)) if kind is rows.Task else query).order_by(owner, has.id)


@cache
def _sharing_a_meter() -> Select[Any]:
    meter, its_meter, later, earlier = (table(name).alias().c for name in ("meter", "meter", "contract", "contract"))
    same_place = cast(later.supply_address, Text) == cast(earlier.supply_address, Text)
    same_day = (earlier.billed_from == later.billed_from) & (earlier.id < later.id)
    return select(
        later.id.label("later"), earlier.id.label("earlier"), earlier.end_date, same_place.label("same_place")
    ).where(
        meter.contract_id.in_(bindparam("ids", expanding=True)),
        meter.number_key != "",
        its_meter.number_key == meter.number_key,
        later.id == meter.contract_id,
        earlier.id == its_meter.contract_id,
        (earlier.billed_from < later.billed_from) | same_day,
    )

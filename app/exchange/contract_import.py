"""Storing imported contracts, at once or in parts, and nobody twice."""

import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from pydantic_core import to_jsonable_python
from sqlmodel import col, select

from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.customers.models import Customer
from app.customers.register import FIRST_NUMBER, free_number
from app.exchange import contract_rows, contract_updates, successions, takeover
from app.exchange.contract_rows import ContractRow
from app.exchange.models import ImportedRow
from app.exchange.placing import contracts_with_agreements
from app.exchange.report import Progress, Report
from app.i18n import N_, _
from app.metering.models import Meter
from app.platform import tasks
from app.platform.context import NOBODY, Context
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.models import Counter
from app.platform.storage.database import bulk_work, refresh_statistics
from app.rules.identifiers import number_key
from app.rules.names import Name, is_named_in, likeness
from app.supplier.schema import Supplier

BATCH = 500
# What a row costs to store, and what a step may cost: about a tenth of a second.
_COSTS = {"created": 4, "unchanged": 1, "updated": 25, "for_staff": 25}
STEP_COST = 500
# So many fit into one step, whatever they do.
ROWS_AT_ONCE = STEP_COST // max(_COSTS.values())
# More customers than this do not register while one import is stored.
_NEWCOMERS = 1000
LEFT_OUT = N_("Import: Eine Zeile ließ sich nicht mehr übernehmen")
OUTCOMES = ("created", "updated", "unchanged")
_NAME_COLUMNS = {"first_name", "last_name", "company"}


@contextmanager
def checked_rows(
    file: BinaryIO, report: Report, *, supplier: Supplier | None, today: date, progress: Progress
) -> Iterator[Iterator[ContractRow]]:
    """Reads the whole file first, so that the database is not held meanwhile. The rows wait on disk."""
    with TemporaryFile() as spool:
        with report.table(file, contract_rows.COLUMNS) as table:
            rows = contract_rows.read(table, report, supplier=supplier, today=today, decimal_mark=table.decimal_mark)
            batches = 0
            while batch := list(islice(rows, BATCH)):
                pickle.dump(batch, spool)
                batches += 1
                progress(table.share_read)
        spool.seek(0)
        yield (row for _batch in range(batches) for row in pickle.load(spool))


def store(
    ctx: Context,
    rows: Iterable[ContractRow],
    report: Report,
    progress: Progress = lambda share: None,
    *,
    same_person: bool = False,
) -> None:
    """In a context that does not write, it only reports what it would do. Only staff can vouch for `same_person`."""
    if ctx.writes:
        # The counter makes a second import wait for this one.
        next_number(ctx, "contract import")
    importer, remaining, done = _Importer(ctx, report, same_person), iter(rows), 0
    with bulk_work(ctx.db) if ctx.writes else nullcontext():
        while batch := list(islice(remaining, BATCH)):
            importer.take(batch)
            progress((done := done + len(batch)) / report.row_count)
        importer.take_postponed()
    report.require_no_errors()
    if ctx.writes and done > BATCH:
        refresh_statistics(ctx.db)


class Plan:
    """Tries a whole file in a context that does not write, and cuts it into parts for `store_part`."""

    def __init__(self, ctx: Context, report: Report) -> None:
        self._ctx, self._report, self._importer = ctx, report, _Importer(ctx, report, same_person=False)

    def parts(self, rows: Iterable[ContractRow], progress: Progress) -> Iterator[list[ContractRow]]:
        """They count for nothing until the last has come without a refusal."""
        part, cost = list[ContractRow](), 0
        for row, outcome in self._in_turn(iter(rows), progress):
            if not self._report.error_count:
                part.append(row)
                if (cost := cost + _COSTS[outcome]) >= STEP_COST:
                    yield part
                    part, cost = [], 0
        self._report.require_no_errors()
        if part:
            yield part

    def _in_turn(self, rows: Iterator[ContractRow], progress: Progress) -> Iterator[tuple[ContractRow, str]]:
        done = 0
        while batch := list(islice(rows, BATCH)):
            yield from self._importer.take(batch)
            progress((done := done + len(batch)) / self._report.row_count)
        yield from self._importer.take_postponed()

    def last_number_in_reach(self) -> int:
        """Of the file's new customer numbers, the last that the portal would soon give out itself; or 0."""
        counter, importer = self._ctx.db.get(Counter, "customer"), self._importer
        given, last = FIRST_NUMBER + (counter.value if counter else 0), 0
        for number in sorted(int(each) for each in importer.owners if re.fullmatch("[1-9][0-9]{5,8}", each)):
            if given < number <= max(given, last) + importer.unnumbered + _NEWCOMERS:
                last = number
        return last


def reserve_numbers(ctx: Context, last: int) -> None:
    """Whoever registers from now on gets a higher customer number."""
    given = FIRST_NUMBER + next_number(ctx, "customer", by=0)
    next_number(ctx, "customer", by=max(last - given, 0))


def store_part(ctx: Context, rows: list[ContractRow], report: Report, *, takeover_day: date) -> None:
    """Each row is judged anew, against what customers have done since the file was tried."""
    next_number(ctx, "contract import")
    importer = _AcceptedImporter(ctx, report, same_person=False)
    # The old system's time ends on one day for the whole file, even if the rest is stored after midnight.
    importer.at_takeover = replace(ctx)
    importer.at_takeover.today = takeover_day
    with bulk_work(ctx.db):
        importer.take(rows)
        importer.take_postponed()


@dataclass(frozen=True, slots=True)
class _Owner:
    """A town's worth is held in memory, so the name is in parts, which many share."""

    number: str
    email: str | None
    first: str
    last: str
    company: str

    @classmethod
    def of(cls, number: str, name: Name, email: str | None) -> "_Owner":
        return cls(number, email, sys.intern(name.first), sys.intern(name.last), name.company)

    @property
    def name(self) -> Name:
        return Name(self.first, self.last, self.company)


class _Importer:
    """Remembers the file's customers and meters, since a preview stores none of them."""

    def __init__(self, ctx: Context, report: Report, same_person: bool) -> None:
        self.ctx, self.at_takeover, self.report, self.same_person = ctx, ctx, report, same_person
        self.owners: dict[str, _Owner] = {}
        self.number_by_email: dict[str, str] = {}
        self.unnumbered = 0
        # Running contracts by their meter's key: as stored, and as the file has said so far.
        self.stored_meters: dict[str, list[str]] = {}
        self.meters: dict[str, str] = {}
        self.changed_meters: dict[str, str | None] = {}
        self.given_up: set[str | None] = set()
        self.postponed: list[tuple[ContractRow, int]] = []

    def take(self, batch: list[ContractRow]) -> list[tuple[ContractRow, str]]:
        """Gives the rows that were taken, each with its outcome."""
        ctx = self.ctx
        keys = [number_key(row["account"]) for row in batch]
        query = select(Contract.number_key, Contract.id, ImportedRow).outerjoin(ImportedRow)
        existing = {
            key: (contract_id, last)
            for key, contract_id, last in ctx.db.exec(query.where(col(Contract.number_key).in_(keys)))
        }
        pairs = list(zip(keys, batch, strict=True))
        self._look_up([row for key, row in pairs if key not in existing])
        self._load([existing[key][0] for key, row in pairs if key in existing and _changed(ctx, row, existing[key][1])])
        accepted, taken = [], []
        for key, row in pairs:
            try:
                if key not in existing:
                    self._claim_meter(row)
                    self._note_conditions(row)
                    accepted.append(self._new(row))
                    taken.append((row, "created"))
                else:
                    taken.append((row, self._update(row, *existing[key])))
            except Refused as refusal:
                if key in existing and refusal.field == "email":
                    self.postponed.append((row, existing[key][0]))
                else:
                    self._refuse(row, refusal, existing[key][0] if key in existing else None)
        self.report.outcome["created"] += len(accepted)
        if accepted and ctx.writes and not self.report.error_count:
            takeover.insert(self.at_takeover, accepted)
        return taken

    def take_postponed(self) -> list[tuple[ContractRow, str]]:
        """Rows whose address was another customer's, who may have given it up further down in the file."""
        taken = []
        for row, contract_id in self.postponed:
            try:
                taken.append((row, self._update(row, contract_id, self.ctx.db.get(ImportedRow, contract_id))))
            except Refused as refusal:
                self._refuse(row, refusal, contract_id)
        return taken

    def _refuse(self, row: ContractRow, refusal: Refused, contract_id: int | None) -> None:
        self.report.fail(row.number, refusal.field, refusal.message)

    def _load(self, contract_ids: list[int]) -> None:
        """In one go, and held so that the session keeps them."""
        if contract_ids:
            self.loaded = contracts_with_agreements(self.ctx, contract_ids)

    def _look_up(self, rows: list[ContractRow]) -> None:
        if not rows:
            return
        db = self.ctx.db
        numbers, emails, meters = (
            [row[name] for row in rows if row[name]] for name in ("customer_number", "email", "meter")
        )
        for customer in db.exec(
            select(Customer).where(col(Customer.number).in_(numbers) | col(Customer.email).in_(emails))
        ):
            # What the file has said of a customer is newer than the database of a preview.
            if customer.number not in self.owners:
                self._note(_Owner.of(customer.number, customer.party.compared, customer.email))
        # No join: without statistics on the rows just added, PostgreSQL would walk all contracts for each batch.
        running = select(Contract.number).where(
            Contract.id == Meter.contract_id, col(Contract.end_date).is_(None), Contract.state == "concluded"
        )
        taken = select(Meter.contract_id, Meter.number_key, running.scalar_subquery()).where(
            col(Meter.number_key).in_([number_key(meter) for meter in meters]), col(Meter.removed_date).is_(None)
        )
        self.stored_meters = {}
        for _contract_id, key, account in sorted(each for each in db.exec(taken) if each[2]):
            self.stored_meters.setdefault(key, []).append(account)

    def _note(self, owner: _Owner) -> None:
        if (before := self.owners.get(owner.number)) and before.email:
            self.number_by_email.pop(before.email, None)
        self.owners[owner.number] = owner
        if owner.email:
            self.number_by_email[owner.email] = owner.number

    def _note_update(self, contract: Contract, row: ContractRow, changed: set[str]) -> None:
        """Later rows are held against the new name and address, whether or not these are stored."""
        customer = contract.customer
        if "email" in changed and self.number_by_email.get(row["email"], customer.number) != customer.number:
            raise Refused(_("Diese Adresse gehört schon einem anderen Kunden."), "email")
        known = self.owners.get(customer.number) or _Owner.of(customer.number, customer.party.compared, customer.email)
        name = row.party.compared if changed & _NAME_COLUMNS and customer.party == contract.party else known.name
        self._note(_Owner.of(customer.number, name, row["email"] if "email" in changed else known.email))
        if changed & {"meter", "end_date"}:
            runs_on = not row["end_date"] and contract.end_ground in ("", "imported")
            self.changed_meters[contract.number] = number_key(row["meter"]) if runs_on else None
            if runs_on:
                self.meters.setdefault(number_key(row["meter"]), contract.number)

    def _claim_meter(self, row: ContractRow) -> None:
        if row["end_date"]:
            return
        key = number_key(row["meter"])
        claimants = (*self.stored_meters.get(key, ()), self.meters.setdefault(key, row["account"]))
        other = next((each for each in claimants if self.changed_meters.get(each, key) == key), row["account"])
        if other != row["account"]:
            self.report.warn(row.number, "meter", _("Dieser Zähler gehört auch zum Vertrag {number}.", number=other))

    def _note_conditions(self, row: ContractRow) -> None:
        """The contract exists, so a condition that it does not meet only warns."""
        tariff = self.ctx.supplier.tariffs[row["tariff"]]
        if row["yearly_kwh"] and not tariff.conditions.covers(sum(takeover.yearly_kwh(row, tariff.register_count))):
            self.report.warn(row.number, "tariff", _("Der Jahresverbrauch liegt außerhalb der Grenzen des Tarifs."))
        if row["concluded"] and not tariff.conditions.is_on_offer(row["concluded"]):
            self.report.warn(
                row.number, "tariff", _("Der Vertragsschluss liegt außerhalb der Angebotszeit des Tarifs.")
            )

    def _new(self, row: ContractRow) -> takeover.NewContract:
        email, by_email = row["email"], self.owners.get(self.number_by_email.get(row["email"], ""))
        claimed = self.owners.get(row["customer_number"]) if row["customer_number"] else by_email
        owner = claimed if claimed and _is_certainly(claimed, row) else None
        if claimed and owner is None:
            if row["customer_number"] and not is_named_in(claimed.name, row.party.name):
                # Otherwise a stranger would see this contract in their account.
                message = _("Diese Kundennummer gehört schon {name}.", name=claimed.name.company or claimed.name.last)
                raise Refused(message, "customer_number")
            message = _("Nicht mit {name} zusammengelegt: Es ist nicht sicher dieselbe Person.", name=claimed.name)
            self.report.warn(row.number, "customer_number" if row["customer_number"] else "email", message)
        if owner is None:
            number = (None if claimed else row["customer_number"]) or self._free_number(row)
            owner = self.owners[number] = _Owner.of(number, row.party.compared, None if by_email else email)
            if owner.email:
                self.number_by_email[owner.email] = number
        if email and owner.email != email:
            message = _("Nicht übernommen: Ein Kunde hat nur eine Adresse, und eine Adresse nur einen Kunden.")
            self.report.warn(row.number, "email", message)
        return takeover.NewContract(
            row, owner.number, owner.email, _remembered(self.ctx, row) if self.ctx.writes else {}
        )

    def _free_number(self, row: ContractRow) -> str:
        self.unnumbered += 1
        if not self.ctx.writes:
            return f"row {row.number}"
        while (number := free_number(self.ctx)) in self.owners:
            pass
        return number

    def _update(self, row: ContractRow, contract_id: int, last: ImportedRow | None) -> str:
        """Only what differs from the last import, so that an old file undoes nothing that a customer did since."""
        ctx, before = self.ctx, last.values if last else {}
        changed = _changed(ctx, row, last)
        if changed:
            contract = locked_contract(ctx, contract_id) if ctx.writes else ctx.db.get_one(Contract, contract_id)
            merged = ContractRow(row.number, contract_rows.revived(before) | row.values)
            if changed & _NAME_COLUMNS and not self.same_person and _is_someone_else(contract, before, merged):
                if last is None:
                    raise Refused(_("Dieses Vertragskonto gehört schon {name}.", name=contract.party.name), "account")
                return self._someone_else(row, contract)
            moved = "supply_from" in changed and not self.same_person
            if moved and _begins_after(row, contract, successions.holders(ctx, contract)):
                return self._someone_else(row, contract)
            is_free = not ctx.writes and merged["email"] in self.given_up
            contract_updates.check(ctx, contract, merged, changed - {"email"} if is_free else changed)
            if "mandate_reference" in changed and _lost_zeros(
                before.get("mandate_reference"), row["mandate_reference"]
            ):
                message = _("Die führenden Nullen von „{value}“ fehlen.", value=before["mandate_reference"])
                raise Refused(message, "mandate_reference")
            self._note_update(contract, merged, changed)
            if "email" in changed and merged["email"] != contract.customer.email:
                self.given_up.add(contract.customer.email)
            if ctx.writes:
                contract_updates.apply(ctx, contract, merged, changed)
                last = last or ImportedRow(contract_id=contract_id, values={})
                last.values = _remembered(ctx, merged)
                ctx.db.add(last)
        outcome = "updated" if changed else "unchanged"
        self.report.outcome[outcome] += 1
        return outcome

    def _someone_else(self, row: ContractRow, contract: Contract) -> str:
        """Once staff have given the next person a contract, the old number in a file means that one."""
        ctx, holders = self.ctx, successions.holders(self.ctx, contract)
        for holder in holders[1:]:
            last = ctx.db.get_one(ImportedRow, holder.id)
            if not (_is_someone_else(holder, last.values, row) or _begins_after(row, holder, holders)):
                return self._update(successions.for_holder(ctx, row, holder), holder.id, last)
        earlier = successions.naming(successions.of_contract(ctx, contract), row)
        names = {"new": row.party.name, "old": holders[-1].party.name}
        if earlier and earlier.state == "mistake":
            message = _("Ausgelassen: {new} statt {old} wurde als Fehler verworfen.", **names)
        else:
            message = _("Die Zeile nennt {new} statt {old}. Darüber wird im Eingang entschieden.", **names)
            if ctx.writes:
                successions.note(ctx, contract, row, earlier)
        self.report.warn(row.number, "account", message)
        self.report.outcome["for_staff"] += 1
        return "for_staff"


class _AcceptedImporter(_Importer):
    """The file cannot be refused any more. What was done since it was tried stands, and staff are told."""

    def _refuse(self, row: ContractRow, refusal: Refused, contract_id: int | None) -> None:
        ctx = self.ctx
        about = ctx.db.get_one(Contract, contract_id).about if contract_id else NOBODY
        tasks.add_chore(ctx, about, LEFT_OUT, due=ctx.today, detail=f"{row['account']}: {refusal.message}")
        if contract_id and refusal.field == "email":
            rest = ContractRow(row.number, {name: value for name, value in row.values.items() if name != "email"})
            with suppress(Refused):
                self._update(rest, contract_id, ctx.db.get(ImportedRow, contract_id))
                self.report.warn(row.number, "email", refusal.message)
                return
        self.report.leave_out(row.number, refusal.field, refusal.message)


def _changed(ctx: Context, row: ContractRow, last: ImportedRow | None) -> set[str]:
    before, plain = last.values if last else {}, to_jsonable_python(row.values) | {"billing": ctx.supplier.billing}
    return {name for name, value in plain.items() if before.get(name) != value}


def _lost_zeros(before: str | None, reference: str | None) -> bool:
    """To the bank that would be another mandate, which nobody has signed."""
    return bool(before and before.isdecimal() and before.startswith("0") and before.lstrip("0") == reference)


def _is_certainly(owner: _Owner, row: ContractRow) -> bool:
    """A mailbox is often shared, so it joins only the very same name. A customer number allows a spelling."""
    alike = likeness(owner.name, row.party.compared)
    if not row["customer_number"]:
        return alike == "same"
    return alike != "other"


def _is_someone_else(contract: Contract, before: dict[str, Any], row: ContractRow) -> bool:
    """Held against the last import's name too: the customer may have changed theirs here since."""
    known = [contract.party, *([ContractRow(0, before).party] if before else [])]
    return all(likeness(party.compared, row.party.compared) == "other" for party in known)


def _begins_after(row: ContractRow, contract: Contract, holders: list[Contract]) -> bool:
    """The same name after a successor's time, such as a landlord's between two tenants, is a contract of its own."""
    return contract.id != holders[-1].id and row["supply_from"] > (contract.end_date or date.max)


def _remembered(ctx: Context, row: ContractRow) -> dict[str, Any]:
    filled: dict[str, Any] = to_jsonable_python(
        {name: value for name, value in row.values.items() if value is not None}
    )
    return filled | {"billing": ctx.supplier.billing}

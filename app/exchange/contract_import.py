"""Storing imported contracts: all or none, and nobody twice."""

import pickle
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import islice
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from pydantic_core import to_jsonable_python
from sqlmodel import col, select

from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.customers.models import Customer
from app.customers.register import free_number
from app.exchange import contract_rows, contract_updates, successions, takeover
from app.exchange.contract_rows import ContractRow
from app.exchange.models import ImportedRow
from app.exchange.report import Progress, Report
from app.i18n import _
from app.metering.models import Meter
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.storage.database import bulk_work, refresh_statistics
from app.rules.identifiers import number_key
from app.rules.names import Name, is_named_in, likeness
from app.supplier.schema import Supplier

BATCH = 500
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
    with bulk_work(ctx.db):
        while batch := list(islice(remaining, BATCH)):
            importer.take(batch)
            progress((done := done + len(batch)) / report.row_count)
        importer.take_postponed()
    report.require_no_errors()
    if ctx.writes and done > BATCH:
        refresh_statistics(ctx.db)


@dataclass(frozen=True, slots=True)
class _Owner:
    number: str
    name: Name
    email: str | None


class _Importer:
    """Remembers the file's customers and meters, since a preview stores none of them."""

    def __init__(self, ctx: Context, report: Report, same_person: bool) -> None:
        self.ctx, self.report, self.same_person = ctx, report, same_person
        self.owners: dict[str, _Owner] = {}
        self.number_by_email: dict[str, str] = {}
        self.meters: dict[str, str] = {}
        self.given_up: set[str | None] = set()
        self.postponed: list[tuple[ContractRow, int]] = []

    def take(self, batch: list[ContractRow]) -> None:
        ctx = self.ctx
        keys = [number_key(row["account"]) for row in batch]
        query = select(Contract.number_key, Contract.id, ImportedRow).outerjoin(ImportedRow)
        existing = {
            key: (contract_id, last)
            for key, contract_id, last in ctx.db.exec(query.where(col(Contract.number_key).in_(keys)))
        }
        new = [row for key, row in zip(keys, batch, strict=True) if key not in existing]
        self._look_up(new)
        accepted = []
        for key, row in zip(keys, batch, strict=True):
            try:
                if key in existing:
                    self._update(row, *existing[key])
                else:
                    self._claim_meter(row)
                    self._note_conditions(row)
                    accepted.append(self._new(row))
            except Refused as refusal:
                if key in existing and refusal.field == "email":
                    self.postponed.append((row, existing[key][0]))
                else:
                    self.report.fail(row.number, refusal.field, refusal.message)
        self.report.outcome["created"] += len(accepted)
        if accepted and ctx.writes and not self.report.error_count:
            takeover.insert(ctx, accepted)

    def take_postponed(self) -> None:
        """Rows whose address was another customer's, who may have given it up further down in the file."""
        for row, contract_id in self.postponed:
            try:
                self._update(row, contract_id, self.ctx.db.get(ImportedRow, contract_id))
            except Refused as refusal:
                self.report.fail(row.number, refusal.field, refusal.message)

    def _look_up(self, rows: list[ContractRow]) -> None:
        db = self.ctx.db
        numbers, emails, meters = (
            [row[name] for row in rows if row[name]] for name in ("customer_number", "email", "meter")
        )
        for customer in db.exec(
            select(Customer).where(col(Customer.number).in_(numbers) | col(Customer.email).in_(emails))
        ):
            # What the file has said of a customer is newer than the database of a preview.
            if customer.number not in self.owners:
                self._note(_Owner(customer.number, customer.party.compared, customer.email))
        # No join: without statistics on the rows just added, PostgreSQL would walk all contracts for each batch.
        running = select(Contract.number).where(
            Contract.id == Meter.contract_id, col(Contract.end_date).is_(None), Contract.state == "concluded"
        )
        taken = select(Meter.number_key, running.scalar_subquery()).where(
            col(Meter.number_key).in_([number_key(meter) for meter in meters]), col(Meter.removed_date).is_(None)
        )
        self.meters.update((key, account) for key, account in db.exec(taken) if account)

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
        known = self.owners.get(customer.number) or _Owner(customer.number, customer.party.compared, customer.email)
        name = row.party.compared if changed & _NAME_COLUMNS and customer.party == contract.party else known.name
        self._note(_Owner(customer.number, name, row["email"] if "email" in changed else known.email))

    def _claim_meter(self, row: ContractRow) -> None:
        other = row["account"] if row["end_date"] else self.meters.setdefault(number_key(row["meter"]), row["account"])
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
            owner = self.owners[number] = _Owner(number, row.party.compared, None if by_email else email)
            if owner.email:
                self.number_by_email[owner.email] = number
        if email and owner.email != email:
            message = _("Nicht übernommen: Ein Kunde hat nur eine Adresse, und eine Adresse nur einen Kunden.")
            self.report.warn(row.number, "email", message)
        return takeover.NewContract(row, owner.number, owner.email, _remembered(self.ctx, row))

    def _free_number(self, row: ContractRow) -> str:
        if not self.ctx.writes:
            return f"row {row.number}"
        while (number := free_number(self.ctx)) in self.owners:
            pass
        return number

    def _update(self, row: ContractRow, contract_id: int, last: ImportedRow | None) -> None:
        """Only what differs from the last import, so that an old file undoes nothing that a customer did since."""
        ctx, before = self.ctx, last.values if last else {}
        plain = to_jsonable_python(row.values) | {"billing": ctx.supplier.billing}
        changed = {name for name, value in plain.items() if before.get(name) != value}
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
                ctx.db.merge(ImportedRow(contract_id=contract_id, values=_remembered(ctx, merged)))
        self.report.outcome["updated" if changed else "unchanged"] += 1
        return None

    def _someone_else(self, row: ContractRow, contract: Contract) -> None:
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
        return None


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

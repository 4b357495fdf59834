"""Keeps what each bill announced, and holds against it what the portal then books and sends to the bank."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

from sqlmodel import col, select

from app.billing.models import Bill, InstalmentPlan
from app.payments.models import Entry, Instruction, Payout
from app.platform.models import PeriodStart


@dataclass
class Promise:
    """A debit is of the claims `entry_ids`. `changed` names what has happened since that may alter the amount."""

    bill: str
    cents: int
    day: date
    entry_ids: set[int] = field(default_factory=set)
    moved: int = 0
    changed: str = ""


@dataclass
class Told:
    """To one contract. `to_transfer` is what its customer has been asked for and has not sent."""

    debits: list[Promise] = field(default_factory=list)
    refunds: list[Promise] = field(default_factory=list)
    instalments: dict[date, int] = field(default_factory=dict)
    to_transfer: int = 0
    # Until then the customer has paid exactly what they were told to, and in time.
    untidy: str = ""


class Witness:
    def __init__(self):
        self.told, self._entry_id, self._plan_id, self._refunds = defaultdict(Told), 0, 0, {}

    def money_came(self, contract_id, why):
        """Or a claim was set aside. That may lessen a debit, and add to a refund."""
        for promise in (*self.told[contract_id].debits, *self.told[contract_id].refunds):
            promise.changed = promise.changed or why

    def money_went(self, contract_id, why):
        """What a refund rested on may be gone."""
        self.money_came(contract_id, why)
        self.told[contract_id].refunds, self.told[contract_id].untidy = [], why

    def contract_ends(self, contract_id):
        """What was paid for instalments after the end is free."""
        self.money_came(contract_id, "end")

    def plan_changed(self, contract_id):
        self.told[contract_id].instalments = {}

    def look(self, ctx):
        entries = ctx.db.exec(select(Entry).where(Entry.id > self._entry_id).order_by(col(Entry.id))).all()
        for plan in ctx.db.exec(select(InstalmentPlan).where(InstalmentPlan.id > self._plan_id)):
            self._plan_id = max(self._plan_id, plan.id)
            self.plan_changed(plan.contract_id)
        # Instalments whose letter is late begin later than it says.
        late = (PeriodStart.kind == "instalments", PeriodStart.arrival_date > PeriodStart.worded_for)
        for contract_id in ctx.db.exec(select(PeriodStart.contract_id).where(*late)):
            self.plan_changed(contract_id)
        for entry in entries:
            self._entry_id, announced = entry.id, self.told[entry.contract_id].instalments
            if entry.kind == "instalment" and announced and entry.due_date <= max(announced):
                assert announced.get(entry.due_date) == entry.cents, f"{entry.text} is not as the last bill announced"
            self._follow_bonus(ctx, entry)
        if ids := [each.id for each in entries if each.kind in ("bill", "reversal")]:
            self._read_bills(ctx.db.exec(select(Bill).where(col(Bill.entry_id).in_(ids)).order_by(col(Bill.id))).all())

    def _follow_bonus(self, ctx, entry):
        if entry.kind == "bonus":
            self.money_came(entry.contract_id, "bonus")
            promised = select(Payout).filter_by(contract_id=entry.contract_id, bill_entry_id=None, state="open")
            self.told[entry.contract_id].refunds += [
                Promise("bonus", each.cents, each.due_date) for each in ctx.db.exec(promised)
            ]
        elif entry.reverses_id and ctx.db.get(Entry, entry.reverses_id).kind == "bonus":
            self.money_went(entry.contract_id, "bonus")

    def _read_bills(self, bills):
        for bill in bills:
            told, outcome = self.told[bill.contract_id], bill.statement.outcome
            if bill.reverses_id:
                self.money_went(bill.contract_id, "correction")
                continue
            # A later bill's credit is set off against what is still open.
            if bill.statement.result < 0:
                self.money_came(bill.contract_id, "credit")
            if outcome.to_pay and outcome.mandate_reference:
                ids = {each.entry_id for each in bills if each.contract_id == bill.contract_id}
                told.debits.append(Promise(bill.number, outcome.to_pay, outcome.due_date, ids))
            elif outcome.to_pay:
                told.to_transfer += outcome.to_pay
            if outcome.credit and not outcome.set_off:
                told.refunds.append(Promise(bill.number, outcome.credit, outcome.due_date))
            told.instalments = dict(outcome.instalments)

    def sent(self, ctx, item):
        instruction = ctx.db.exec(select(Instruction).where(Instruction.end_to_end_id == item.reference)).one()
        told = self.told[instruction.contract_id]
        for promise in (each for each in told.debits if instruction.entry_id in each.entry_ids):
            promise.moved += item.cents
            assert promise.moved <= promise.cents and item.day >= promise.day, f"{item} goes beyond {promise}"
        if item.cents < 0:
            promised, changed = sum(each.cents for each in told.refunds), any(each.changed for each in told.refunds)
            assert -item.cents >= promised, f"{item} is less than {told.refunds}"
            assert -item.cents == promised or changed or not promised or told.untidy, f"{item} is not {told.refunds}"
            self._refunds[item.reference], told.refunds = told.refunds, []

    def not_carried_out(self, ctx, item):
        """The promise stands as it was."""
        instruction = ctx.db.exec(select(Instruction).where(Instruction.end_to_end_id == item.reference)).one()
        told = self.told[instruction.contract_id]
        for promise in (each for each in told.debits if instruction.entry_id in each.entry_ids):
            promise.moved -= item.cents
        if not told.untidy:
            told.refunds += self._refunds.pop(item.reference, [])

    def broken(self):
        debits = [each for told in self.told.values() for each in told.debits]
        short = [each for each in debits if each.moved != each.cents and not each.changed]
        return short + [each for told in self.told.values() for each in told.refunds]

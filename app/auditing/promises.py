"""Each refund, debit and bill came by its day, or has a task.

The daily run opens these tasks. So they are judged as of its last day, and what has changed since waits for the next.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, select

from app.auditing.books import DAY, Books
from app.auditing.finding import Flaws
from app.auditing.rows import columns
from app.auditing.runs import STILL_OPEN
from app.i18n import _
from app.platform.clock import local_date, local_instant
from app.platform.rendering.formatting import eur, short_day

# § 40c(2) EnWG
BILL_WITHIN, MONTHLY_BILL_WITHIN = timedelta(weeks=6), timedelta(weeks=3)
URGENT_WITHIN = timedelta(days=7)
_METERED = ("final_values", "values", "prices")
DEBIT_NOTICE, STATEMENT_WITHIN = timedelta(days=14), timedelta(days=7)
# An unused mandate lapses after 36 months, and a debit needs some days to reach the bank.
MANDATE_USABLE = timedelta(days=3 * 365 - 7)


@dataclass
class Promises:
    """Only a contract that looks late costs a query."""

    db: Connection
    day: date

    def check(self, books: Books) -> Flaws:
        late = [*self._bill(books), *self._held(books), *(() if not books.entries else self._payments(books))]
        if late and not self._contract_changed_since(books.contract.id):
            yield from late

    def _payments(self, books: Books) -> Flaws:
        late = [*self._refund(books), *self._debits(books), *self._unanswered(books)]
        if late and not self._runs_changed_since:
            yield from late

    def _refund(self, books: Books) -> Flaws:
        due = books.contract.refund_due_date
        cents = books.promised_cents or (-books.contract.balance_cents if due else 0)
        # Without a day no refund run sees the promise.
        if cents > 0 and (due is None or (due < self.day and ("refunds", 0) not in self._tasks_of_runs)):
            yield "promise", _("Die zugesagte Erstattung von {amount} ist nicht angewiesen.", amount=eur(cents))

    def _debits(self, books: Books) -> Flaws:
        if books.contract.balance_cents + books.promised_cents <= sum(books.at_bank.values()):
            return
        tried = {each.entry_id for each in books.instructions if each.state != "void"}
        late = [
            entry
            for entry in books.unsettled
            if books.left[entry.id] > 0 and entry.id not in tried and entry.announced_cents != 0
            if entry.announced_date and max(entry.due_date, entry.announced_date + DEBIT_NOTICE) < self.day
        ]
        if late and ("run", 0) not in self._tasks_of_runs and self._may_debit(books.contract.id):
            for entry in (each for each in late if not self._told_too_late(books.contract.id, each.id)):
                yield "promise", _("Die angekündigte Lastschrift für „{entry}“ ist nicht eingezogen.", entry=entry.text)

    def _told_too_late(self, contract_id: int, entry_id: int) -> bool:
        """Its demand, or a notice to the account's holder, has not been with them for two weeks."""
        start = columns("periodstart")
        needed = ((start.kind == "demand") & (start.subject_id == entry_id)) | (start.kind == "advance_notice")
        recent = start.sent_date.is_(None) | (start.arrival_date >= self.day - DEBIT_NOTICE)
        return self._first(start.id, start.contract_id == contract_id, needed, recent) is not None

    def _may_debit(self, contract_id: int) -> bool:
        mandate, plan, dispute = columns("mandate"), columns("paymentplan"), columns("dispute")
        query = select(mandate.signed_at, mandate.last_used_date).where(mandate.contract_id == contract_id)
        live = self.db.execute(query.where(mandate.ended_at.is_(None))).first()
        return bool(
            live
            and local_date(live.signed_at) + DEBIT_NOTICE < self.day
            and self.day < (live.last_used_date or local_date(live.signed_at)) + MANDATE_USABLE
            and not self._first(plan.id, plan.contract_id == contract_id, plan.state == "accepted")
            and not self._first(dispute.id, dispute.contract_id == contract_id, ~dispute.settled)
        )

    def _unanswered(self, books: Books) -> Flaws:
        for each in books.instructions:
            is_late = each.state == "pending" and each.day + STATEMENT_WITHIN < self.day
            if is_late and not {("unsent", each.run_id), ("unanswered", each.run_id)} & self._tasks_of_runs:
                facts = {"amount": eur(each.cents), "day": short_day(each.day)}
                yield "promise", _("Kein Kontoauszug zeigt den Auftrag über {amount} zum {day}.", **facts)

    def _held(self, books: Books) -> Flaws:
        for item in books.run_items:
            is_held = item.state == "held" and item.since_date <= self.day < item.until_date == STILL_OPEN
            if is_held and item.deadline <= self.day + URGENT_WITHIN and all(e.kind != "bill" for e in books.tasks):
                days = {"last": short_day(item.last_date), "day": short_day(item.deadline)}
                text = _(
                    "Die zurückgehaltene Rechnung bis {last} ist bis {day} zu stellen und hat keine Aufgabe.", **days
                )
                yield "promise", text

    def _bill(self, books: Books) -> Flaws:
        contract = books.contract
        supplied = contract.state == "concluded" or (contract.state == "withdrawn" and contract.end_date)
        first = contract.billed_until + DAY if contract.billed_until else contract.supply_from
        # No period is longer than a year (§ 40b(1) EnWG), unless it is one that another system began.
        year_end = date.max if contract.imported_date and not contract.billed_from else first + 365 * DAY
        last = min(contract.period_end or date.max, contract.end_date or date.max, year_end)
        if not supplied or last < first or self.day - last <= MONTHLY_BILL_WITHIN:
            return
        if any(each.kind in ("bill", "gaps") for each in books.tasks) or books.awaits_correction:
            return
        choice, request = columns("cyclechoice"), columns("readingrequest")
        chosen = select(choice.cycle).where(choice.contract_id == contract.id, choice.start_date <= first)
        cycle = self.db.scalar(chosen.where(~choice.overtaken).order_by(choice.start_date.desc(), choice.id.desc()))
        # The month of a dynamic tariff is chosen by nobody, but the run knows its deadline.
        noted = (each.deadline for each in books.run_items if each.last_date == last and each.reason in _METERED)
        due = min([last + (MONTHLY_BILL_WITHIN if cycle == "monthly" else BILL_WITHIN), *noted])
        # After days without a run, the bill is in hand while the customer still has time to read the meter.
        waits = (request.contract_id == contract.id, request.target_date == last, request.due_date >= self.day)
        if due < self.day and not self._first(request.id, *waits):
            days = {"last": short_day(last), "day": short_day(due)}
            yield "promise", _("Die Rechnung bis {last} war bis {day} zu stellen (§ 40c EnWG).", **days)

    @cached_property
    def _tasks_of_runs(self) -> set[tuple[str, int]]:
        task = columns("task")
        query = select(task.kind, task.subject_id).where(task.kind.in_(("run", "refunds", "unsent", "unanswered")))
        return {(kind, subject_id) for kind, subject_id in self.db.execute(query.where(task.done_at.is_(None)))}

    @cached_property
    def _runs_changed_since(self) -> bool:
        trail = columns("auditentry")
        return self._changed_since(trail.contract_id.is_(None) & trail.action.contains("_run.", autoescape=True))

    def _contract_changed_since(self, contract_id: int) -> bool:
        """A batch is posted on nobody's timeline, and an earlier day of posting brings its letters' periods forward."""
        job = columns("job")
        posted = (job.contract_id == contract_id, job.lane == "letter", job.done_at >= local_instant(self.day))
        on_timeline = columns("auditentry").contract_id == contract_id
        return self._changed_since(on_timeline) or self._first(job.id, *posted) is not None

    def _changed_since(self, concerning: Any) -> bool:
        trail = columns("auditentry")
        return self._first(trail.id, concerning, trail.at >= local_instant(self.day)) is not None

    def _first(self, column: Any, *conditions: Any) -> Any:
        return self.db.scalar(select(column).where(*conditions).limit(1))

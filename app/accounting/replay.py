"""From a contract's entries and clearings to movements.

Money that settles an instalment is held, and taxed (§ 13(1) no. 1a UStG), until a bill releases it. A deposit is held
until it is returned. What is held follows from the entries and clearings in whatever order, and each movement is a
change in it. So every cent of VAT that was counted on receipt is taken off again, and no other.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from app.accounting import amounts
from app.accounting.amounts import Part, vat_in
from app.accounting.history import Booked, Cleared, History
from app.accounting.kinds import Kind
from app.platform.context import Context
from app.rules.money import vat_percent


class Moved(NamedTuple):
    day: date
    document: str
    entry_id: int
    part: Part


class Replay:
    def __init__(self, ctx: Context, history: History) -> None:
        self.ctx, self.history = ctx, history
        # By instalment or deposit: what has settled it, and what is still asked for after all that took it back.
        self.received, self.asked = Counter[int](), Counter[int]()
        # The entry of the bill or return that released it.
        self.released: dict[int, int] = {}

    def after(self, last_entry: int, last_clearing: int) -> Iterator[Moved]:
        """The movements of the entries and clearings with higher ids."""
        history, news = self.history, list[tuple[tuple[date, int, int], Booked | Cleared]]()
        for entry in history.entries.values():
            if entry.id <= last_entry:
                self.note(entry)
            else:
                news.append(((entry.booked_date, entry.id, 0), entry))
        for each in history.clearings:
            if not self._is_receipt(each):
                continue
            if each.id <= last_clearing:
                self.received[each.claim_id] += each.cents
            else:
                cause = history.cause_of(each)
                place = max(each.credit_id, each.claim_id, cause.id if cause else 0)
                news.append(((each.booked_date, place, each.id), each))
        for _place, event in sorted(news):
            yield from self._of_entry(event) if isinstance(event, Booked) else self._of_clearing(event)

    def note(self, entry: Booked) -> list[int]:
        """Returns the instalments or deposit that it releases, or that are held again because it is a reversal."""
        if claim := self._claim_behind(entry):
            self.asked[claim.id] += entry.cents
        if entry.reverses_id:
            again = [key for key, by in self.released.items() if by == entry.reverses_id]
            for key in again:
                del self.released[key]
            return again
        if entry.kind == "bill":
            keys = self._deducted_by(entry)
        elif entry.kind == "deposit" and entry.settles_id:
            keys = [entry.settles_id]
        else:
            return []
        keys = [key for key in keys if key not in self.released]
        self.released |= dict.fromkeys(keys, entry.id)
        return keys

    def _deducted_by(self, entry: Booked) -> list[int]:
        bill = self.history.bills[entry.id]
        if bill.instalment_ids is not None:
            return list(bill.instalment_ids)
        # Release 0.1.0 did not store them.
        final = amounts.statement_of(self.ctx, self.history, entry).final
        earlier = (each for each in self.history.entries.values() if each.kind == "instalment" and each.id < entry.id)
        return [each.id for each in earlier if final or each.due_date <= bill.last_date]

    def _claim_behind(self, entry: Booked) -> Booked | None:
        """The instalment or deposit that the entry is, or takes back."""
        entry = self.history.original(entry)
        if entry.kind in ("dropped", "deposit") and entry.settles_id:
            entry = self.history.entries[entry.settles_id]
        return entry if entry.is_only_asked_for else None

    def _is_receipt(self, clearing: Cleared) -> bool:
        claim, credit = self.history.entries[clearing.claim_id], self.history.entries[clearing.credit_id]
        return claim.is_only_asked_for and self._claim_behind(credit) is not claim

    def _of_clearing(self, clearing: Cleared) -> Iterator[Moved]:
        claim, before = self.history.entries[clearing.claim_id], self.received[clearing.claim_id]
        self.received[claim.id] += clearing.cents
        if claim.id in self.released:
            return
        kind: Kind = "deposit" if claim.kind == "deposit" else "instalment"
        percent, cause = _percent(claim), self.history.cause_of(clearing)
        vat = vat_in(before + clearing.cents, percent) - vat_in(before, percent)
        day = self.history.day_of(cause) if cause else clearing.booked_date
        part = Part("old_instalment" if claim.is_from_old_system else kind, clearing.cents, percent, vat)
        entry_id = cause.id if cause else clearing.credit_id
        yield Moved(day, f"B{entry_id}", entry_id, part)

    def _of_entry(self, entry: Booked) -> Iterator[Moved]:
        history, claim = self.history, self._claim_behind(entry)
        original, keys = history.original(entry), self.note(entry)
        if original.kind == "bill" or keys:
            parts = self._of_release(original, keys)
            parts = [part.undone() for part in parts] if entry.reverses_id else parts
        elif claim is None:
            parts = amounts.parts_of(self.ctx, history, entry)
        elif claim.id in self.released:
            parts = [Part("opening" if claim.is_from_old_system else "correction", entry.cents)]
        else:
            return
        bill = history.bills.get(entry.id)
        for part in parts:
            yield Moved(history.day_of(entry), bill.number if bill else f"B{entry.id}", entry.id, part)

    def _of_release(self, entry: Booked, keys: list[int]) -> list[Part]:
        """A bill also deducts a debit that is still at the bank. That was never taxed, and is simply owed."""
        grosses, vats = Counter[int](), Counter[int]()
        for key in keys:
            percent = _percent(self.history.entries[key])
            grosses[percent] += self.received[key]
            vats[percent] += vat_in(self.received[key], percent)
        kind: Kind = "deducted" if entry.kind == "bill" else "deposit_back"
        parts = [Part(kind, gross, percent, vats[percent]) for percent, gross in grosses.items() if gross]
        if entry.kind != "bill":
            return parts
        statement = amounts.statement_of(self.ctx, self.history, entry)
        misstated = sum(self.asked[key] for key in keys) - statement.paid_cents
        return [*amounts.parts_of_bill(statement), *parts, *([Part("correction", misstated)] if misstated else [])]


def _percent(claim: Booked) -> int:
    """The rate that the bill will state for it."""
    return vat_percent(claim.due_date) if claim.kind == "instalment" else 0

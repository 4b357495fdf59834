"""Whose contract a payment names, and whose it may be."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from sqlalchemy import Executable
from sqlalchemy.orm import aliased
from sqlmodel import col, select

from app.collection.models import BankLine, PayoutAccount
from app.contracts import search
from app.contracts.models import Contract
from app.contracts.queries import contracts_by_id
from app.formats.statements.model import Payment
from app.metering.models import Meter
from app.payments.models import Mandate
from app.platform.context import Context
from app.platform.models import Task
from app.platform.storage.prepared import prepared
from app.rules.identifiers import number_key
from app.rules.names import likeness, plain_words

SHORTEST_NUMBER = 5
_NUMBERS_AT_ONCE = 5000
# The task that asks whether another person in an import is the next one at the meter; its detail is their name.
_POSSIBLE_SUCCESSOR = "succession"


def named_contracts(ctx: Context, payment: Payment) -> list[int]:
    return Payers(ctx, [payment]).named_by(payment)


class Payers:
    """The contracts that some hundred payments name, read in a few queries."""

    def __init__(self, ctx: Context, payments: list[Payment], also: Iterable[int] = ()) -> None:
        self.ctx = ctx
        self._numbers = {payment: _numbers_in(payment) for payment in payments}
        self._under_mandate: dict[str, set[int]] = defaultdict(set)
        if references := {each.mandate_reference for each in payments} - {""}:
            query = select(Mandate.reference, Mandate.contract_id).where(col(Mandate.reference).in_(references))
            for reference, contract_id in ctx.db.exec(query):
                self._under_mandate[reference].add(contract_id)
        self._by_number: dict[str, int] = {}
        numbers = list(set().union(*self._numbers.values()))
        for start in range(0, len(numbers), _NUMBERS_AT_ONCE):
            self._by_number |= dict(_numbered(ctx.db, numbers[start : start + _NUMBERS_AT_ONCE]).all())
        self.contract_ids = [*also, *{each for payment in payments for each in self.named_by(payment)}]

    def named_by(self, payment: Payment) -> list[int]:
        """The one contract whose mandate the payment names; else those whose numbers, however they are broken up."""
        if len(under_mandate := self._under_mandate[payment.mandate_reference]) == 1:
            return list(under_mandate)
        return [self._by_number[key] for key in sorted(self._numbers[payment]) if key in self._by_number]

    @cached_property
    def _later(self) -> dict[int, list[Contract]]:
        later = defaultdict(list)
        for contract_id, contract in _later_at_meters(self.ctx.db, self.contract_ids):
            later[contract_id].append(contract)
        return later

    @cached_property
    def _names_asked_about(self) -> dict[int, list[str]]:
        names = defaultdict(list)
        for contract_id, kind, done_at, detail in _tasks_of(self.ctx.db, self.contract_ids):
            if kind == _POSSIBLE_SUCCESSOR and not done_at:
                names[contract_id].append(detail)
        return names

    def successors(self, contract: Contract) -> list[Contract]:
        """Other people's later contracts at the same meter."""
        return [
            each
            for each in self._later[contract.id]
            if each.customer_id != contract.customer_id
            and likeness(each.party.compared, contract.party.compared) not in ("same", "spelling")
        ]

    def may_be_successors(self, contract: Contract, line: BankLine) -> bool:
        """The next tenant often pays under the number that they found."""
        later, payment = self.successors(contract), line.payment
        if later and contract.end_date and contract.end_date < line.day:
            return True
        names = [str(each.party.compared) for each in later] + self._names_asked_about[contract.id]
        if not names or _is_payer(str(contract.party.compared), payment):
            return False
        holders = contracts_with_account(self.ctx, payment.iban) if later else []
        by_account = contract.id not in holders and any(each.id in holders for each in later)
        return by_account or any(_is_payer(name, payment) for name in names)


@prepared
def _numbered(keys: list[str]) -> Executable:
    return select(Contract.number_key, Contract.id).where(col(Contract.number_key).in_(keys))


@prepared
def _tasks_of(ids: list[int]) -> Executable:
    return select(Task.contract_id, Task.kind, Task.done_at, Task.detail).where(col(Task.contract_id).in_(ids))


def _numbers_in(payment: Payment) -> set[str]:
    keys = set()
    without_dates = re.sub(r"\b[0-9]{1,2}\.[0-9]{1,2}\.(20)?[0-9]{2}\b", ";", f"{payment.text};{payment.end_to_end_id}")
    for run in re.findall(r"[0-9]+(?:[ ./-][0-9]+)*", without_dates):
        groups = re.findall("[0-9]+", run)[:12]
        keys |= {
            number_key("".join(groups[start:end]))
            for start in range(len(groups))
            for end in range(start + 1, len(groups) + 1)
        }
    return {key for key in keys if len(key) >= SHORTEST_NUMBER}


def contracts_with_account(ctx: Context, iban: str) -> list[int]:
    if not iban:
        return []
    by_mandate = ctx.db.exec(select(Mandate.contract_id).where(Mandate.iban == iban))
    return [*by_mandate, *ctx.db.exec(select(PayoutAccount.contract_id).where(PayoutAccount.iban == iban))]


@prepared
def _later_at_meters(ids: list[int]) -> Executable:
    own, named = aliased(Meter), aliased(Contract)
    return select(own.contract_id, Contract).where(
        col(own.contract_id).in_(ids),
        named.id == own.contract_id,
        own.number_key != "",
        Meter.number_key == own.number_key,
        Contract.id == Meter.contract_id,
        Contract.state == "concluded",
        Contract.supply_from > named.supply_from,
    )


def successors(ctx: Context, contract: Contract) -> list[Contract]:
    return Payers(ctx, [], also=[contract.id]).successors(contract)


def may_be_successors(ctx: Context, contract: Contract, line: BankLine) -> bool:
    return Payers(ctx, [], also=[contract.id]).may_be_successors(contract, line)


def _is_payer(name: str, payment: Payment) -> bool:
    return bool(words := set(plain_words(name))) and words <= set(plain_words(payment.name))


def suggestions(ctx: Context, line: BankLine) -> list[Contract]:
    """Contracts that it names and their successors, with this bank account, or under the payer's name."""
    payment = line.payment
    named = list(contracts_by_id(ctx, named_contracts(ctx, payment)).values())
    named += [later for each in named for later in successors(ctx, each)]
    ids = contracts_with_account(ctx, payment.iban)
    for words in (payment.name, *payment.name.split()[-1:]) if payment.name else ():
        ids += [each.id for each in search.search(ctx, words, 1).rows]
    by_id = contracts_by_id(ctx, ids)
    likely = sorted(
        (by_id[each] for each in ids), key=lambda each: payment.cents not in (each.balance_cents, each.instalment_cents)
    )
    return list({contract.id: contract for contract in (*named, *likely)}.values())[:5]

"""Whose contract a payment names, and whose it may be."""

import re
from datetime import date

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
from app.platform.tasks import open_tasks
from app.rules.identifiers import number_key
from app.rules.names import likeness, plain_words

SHORTEST_NUMBER = 5
# The task that asks whether another person in an import is the next one at the meter; its detail is their name.
_POSSIBLE_SUCCESSOR = "succession"


def named_contracts(ctx: Context, payment: Payment) -> list[int]:
    """The one contract whose mandate the payment names; else those whose numbers, however they are broken up."""
    under_mandate = set(ctx.db.exec(select(Mandate.contract_id).where(Mandate.reference == payment.mandate_reference)))
    if len(under_mandate) == 1:
        return list(under_mandate)
    keys = set()
    without_dates = re.sub(r"\b[0-9]{1,2}\.[0-9]{1,2}\.(20)?[0-9]{2}\b", ";", f"{payment.text};{payment.end_to_end_id}")
    for run in re.findall(r"[0-9]+(?:[ ./-][0-9]+)*", without_dates):
        groups = re.findall("[0-9]+", run)[:12]
        keys |= {
            number_key("".join(groups[start:end]))
            for start in range(len(groups))
            for end in range(start + 1, len(groups) + 1)
        }
    numbers = [key for key in keys if len(key) >= SHORTEST_NUMBER]
    return list(ctx.db.exec(select(Contract.id).where(col(Contract.number_key).in_(numbers))))


def contracts_with_account(ctx: Context, iban: str) -> list[int]:
    if not iban:
        return []
    by_mandate = ctx.db.exec(select(Mandate.contract_id).where(Mandate.iban == iban))
    return [*by_mandate, *ctx.db.exec(select(PayoutAccount.contract_id).where(PayoutAccount.iban == iban))]


@prepared
def _later_at_meter(contract_id: int, supply_from: date) -> Executable:
    own = aliased(Meter)
    return select(Contract).where(
        own.contract_id == contract_id,
        own.number_key != "",
        Meter.number_key == own.number_key,
        Contract.id == Meter.contract_id,
        Contract.state == "concluded",
        Contract.supply_from > supply_from,
    )


def successors(ctx: Context, contract: Contract) -> list[Contract]:
    """Other people's later contracts at the same meter."""
    return [
        each
        for each in _later_at_meter(ctx.db, contract.id, contract.supply_from)
        if each.customer_id != contract.customer_id
        and likeness(each.party.compared, contract.party.compared) not in ("same", "spelling")
    ]


def may_be_successors(ctx: Context, contract: Contract, line: BankLine) -> bool:
    """The next tenant often pays under the number that they found."""
    later, payment = successors(ctx, contract), line.payment
    if later and contract.end_date and contract.end_date < line.day:
        return True
    if _is_payer(str(contract.party.compared), payment):
        return False
    asked = open_tasks().where(Task.contract_id == contract.id, Task.kind == _POSSIBLE_SUCCESSOR)
    names = [str(each.party.compared) for each in later] + [task.detail for task in ctx.db.exec(asked)]
    holders = contracts_with_account(ctx, payment.iban) if later else []
    by_account = contract.id not in holders and any(each.id in holders for each in later)
    return by_account or any(_is_payer(name, payment) for name in names)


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

"""How a contract from another system starts here. Nobody is written to, and the time before is not ours to bill."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Protocol

from sqlalchemy.orm import aliased
from sqlmodel import col, select

from app.billing.models import InstalmentPlan
from app.contracts import bonuses, guarantees, invoicing, search
from app.contracts.models import Agreement, Contract, SearchWord
from app.contracts.terms import ContractTerms, keep, keep_terms
from app.customers.models import Customer
from app.exchange.contract_rows import ContractRow
from app.exchange.models import ImportedRow
from app.i18n import N_
from app.metering.models import Meter, Reading
from app.ordering.calculator import by_register
from app.payments.models import Clearing, Entry, Mandate
from app.platform.clock import local_instant
from app.platform.context import Context
from app.platform.models import AuditEntry
from app.platform.storage.database import insert_many
from app.rules import cycles, deadlines
from app.rules.identifiers import number_key
from app.rules.periods import DAY, add_months

# The first billing information is spread over this many days, so that it does not all leave at once.
SPREAD_DAYS = 90
OPENING_BALANCE, PAID_BEFORE = "Saldo bei Übernahme", "Abschläge vor der Übernahme"

Values = dict[str, Any]


@dataclass(frozen=True)
class NewContract:
    row: ContractRow
    customer_number: str
    email: str | None
    remembered: Values


def billed_until(row: ContractRow, takeover: date) -> date | None:
    """Unless the file says otherwise, the old system bills everything before the day of the import."""
    day: date = row["billed_until"] or min(takeover - DAY, row["end_date"] or date.max)
    return day if day >= row["supply_from"] else None


def yearly_kwh(row: ContractRow, register_count: int) -> tuple[int, ...]:
    given = row.by_register("yearly_kwh")[:register_count]
    return given if len(given) == register_count else by_register(given[0], register_count)


def first_due(ctx: Context, row: ContractRow, due_day: int) -> date:
    """The old system's plan runs on, so no new notice is needed."""
    earliest: date = max(ctx.today + DAY, row["supply_from"])
    return add_months(earliest.replace(day=due_day), earliest.day > due_day)


def withdraw_until(ctx: Context, row: ContractRow) -> date | None:
    return None if row["company"] else deadlines.withdraw_until(row["concluded"], ctx.supplier.calendar)


def mandate_values(ctx: Context, row: ContractRow) -> Values:
    details = row.mandate
    return {
        "reference": row["mandate_reference"],
        "holder": details.holder,
        "holder_address": details.address,
        **vars(details.account),
        "wording": "",
        "signed_at": local_instant(row["mandate_date"], 12),
        # A mandate that is handed over is taken to be in use.
        "last_used_date": row["mandate_used"] or ctx.today,
    }


def opening_entries(ctx: Context, row: ContractRow) -> list[Values]:
    """Instalments paid since the last bill are booked with their payment, so that the next bill deducts them."""
    entries: list[tuple[str, int, str, date]] = []
    if row["paid_instalments"]:
        day, paid = row["billed_until"] + DAY, row["paid_instalments"]
        entries += [("instalment", paid, PAID_BEFORE, day), ("payment", -paid, PAID_BEFORE, day)]
    if row["balance"]:
        entries.append(("opening", row["balance"], OPENING_BALANCE, ctx.today))
    return (
        []
        if ctx.supplier.bills_elsewhere
        else [
            {"kind": kind, "cents": cents, "text": text, "due_date": due, "booked_date": ctx.today}
            for kind, cents, text, due in entries
        ]
    )


class _Entered(Protocol):
    @property
    def id(self) -> int: ...
    @property
    def kind(self) -> str: ...
    @property
    def text(self) -> str: ...


def brought_along(entries: Iterable[_Entered]) -> set[int]:
    """The ids of the opening entries in a ledger, given oldest first. Staff may type any text for a payment."""
    ids, awaits_payment = set[int](), False
    for each in entries:
        is_instalment = each.kind == "instalment" and each.text == PAID_BEFORE
        if is_instalment or each.kind == "opening" or (awaits_payment and each.kind == "payment"):
            ids.add(each.id)
        awaits_payment = is_instalment
    return ids


def guaranteed_terms(ctx: Context, row: ContractRow, terms: ContractTerms) -> ContractTerms:
    """What followed a guarantee that ran out before our first bill was the old system's to announce."""
    until, billed = terms.tariff.terms.guaranteed_until(row["supply_from"]), billed_until(row, ctx.today)
    if until is None or (billed and until <= billed):
        return terms
    own = guarantees.honoured(terms, row["supply_from"])
    return terms if own is terms else keep(ctx, own)


def insert(ctx: Context, batch: list[NewContract]) -> None:
    """One insert a table: row by row, a town would take an hour."""
    db, terms = ctx.db, {key: keep_terms(ctx, key) for key in {each.row["tariff"] for each in batch}}
    customer_ids = _customers(ctx, batch)
    contracts = [
        _contract(ctx, each.row, terms[each.row["tariff"]], customer_ids[each.customer_number]) for each in batch
    ]
    insert_many(db, Contract, contracts)
    keys = [contract["number_key"] for contract in contracts]
    ids = dict(db.exec(select(Contract.number_key, Contract.id).where(col(Contract.number_key).in_(keys))).all())
    children: dict[Any, list[Values]] = {}
    for each, contract in zip(batch, contracts, strict=True):
        for table, values in _children(ctx, each, contract, terms[each.row["tariff"]]):
            children.setdefault(table, []).append({"contract_id": ids[contract["number_key"]], **values})
    for table, rows in children.items():
        insert_many(db, table, rows)
    _clear_paid_instalments(ctx, list(ids.values()))

    meter_ids = dict(db.exec(select(Meter.contract_id, Meter.id).where(col(Meter.contract_id).in_(ids.values()))).all())
    readings, words = [], []
    for each, contract in zip(batch, contracts, strict=True):
        row, contract_id = each.row, ids[contract["number_key"]]
        if row["reading"] is not None:
            wh = tuple(1000 * value for value in row.by_register("reading")[: len(contract["yearly_kwh"])])
            reading = {"read_date": row["read_date"], "wh": wh, "source": "operator", "state": "counts"}
            readings.append(
                {"contract_id": contract_id, "meter_id": meter_ids[contract_id], "received_at": ctx.now, **reading}
            )
        own = search.phrases(
            contract["party"],
            contract["supply_address"],
            row["account"],
            each.customer_number,
            row["market_location"],
            each.email,
        )
        for source, phrases in (("", own), (f"meter {meter_ids[contract_id]}", [row["meter"]])):
            words += [
                {"word": word, "contract_id": contract_id, "source": source} for word in search.index_words(phrases)
            ]
    insert_many(db, Reading, readings)
    insert_many(db, SearchWord, words)


def _clear_paid_instalments(ctx: Context, contract_ids: list[int]) -> None:
    claim, payment = aliased(Entry), aliased(Entry)
    pairs = select(claim.contract_id, payment.id, claim.id, claim.cents).where(
        col(claim.contract_id).in_(contract_ids),
        claim.kind == "instalment",
        payment.contract_id == claim.contract_id,
        payment.kind == "payment",
    )
    names = ("contract_id", "credit_id", "claim_id", "cents")
    rows = [dict(zip(names, pair, strict=True), booked_date=ctx.today) for pair in ctx.db.exec(pairs)]
    insert_many(ctx.db, Clearing, rows)


def prepaid_until(ctx: Context, row: ContractRow) -> date | None:
    return ctx.today - DAY if row["paid_instalments"] and not ctx.supplier.bills_elsewhere else None


def _customers(ctx: Context, batch: list[NewContract]) -> dict[str, int]:
    firsts: dict[str, NewContract] = {}
    for each in batch:
        firsts.setdefault(each.customer_number, each)
    query = select(Customer.number, Customer.id).where(col(Customer.number).in_(firsts))
    known = dict(ctx.db.exec(query).all())
    customers = [
        {
            "number": number,
            "email": each.email,
            "party": each.row.party,
            "address": each.row.post_to,
            "phone": each.row["phone"] or "",
            # Nobody has yet agreed to bills by e-mail alone.
            "paper_bills": True,
            "created_at": ctx.now,
        }
        for number, each in firsts.items()
        if number not in known
    ]
    insert_many(ctx.db, Customer, customers)
    return dict(ctx.db.exec(query).all())


def _contract(ctx: Context, row: ContractRow, terms: ContractTerms, customer_id: int) -> Values:
    billed, due_day = billed_until(row, ctx.today), row["due_day"] or terms.payment.due_day
    first, end = billed + DAY if billed else row["supply_from"], row["end_date"] or date.max
    prepaid = prepaid_until(ctx, row)
    periods = cycles.billing_periods(row["supply_from"], "yearly", calendar_year=terms.bills.year == "calendar")
    # A dynamic tariff's period depends on its meter, so the daily run works that one out.
    last = min(cycles.period_from(periods, first, prepaid).period.last, end)
    return {
        "number": row["account"],
        "number_key": number_key(row["account"]),
        "customer_id": customer_id,
        "state": "concluded",
        "party": row.party,
        "use": "business" if row["company"] else "household",
        "supply_address": row.address(),
        "billing_address": row.post_to if row["billing_street"] else None,
        "market_location_id": row["market_location"] or "",
        "yearly_kwh": yearly_kwh(row, terms.tariff.register_count),
        "supply_from": row["supply_from"],
        "end_date": row["end_date"],
        "end_ground": "imported" if row["end_date"] else "",
        "imported_date": ctx.today,
        "billed_until": billed,
        "prepaid_until": prepaid,
        "period_end": Contract.NEVER if end < first else None if terms.tariff.dynamic else last,
        "information_date": add_months(ctx.today, 1)
        if row["meter_kind"] == "smart"
        else add_months(ctx.today, 6) - timedelta(days=customer_id % SPREAD_DAYS),
        "next_instalment_date": first_due(ctx, row, due_day),
        "balance_cents": row["balance"] or 0,
        "instalment_cents": row["instalment"],
        "due_day": due_day,
        "invoicing": invoicing.given(**{name: row[name] for name in invoicing.READERS}),
        "bonuses": bonuses.taken_over(row["bonus"], row["bonus_date"], row["supply_from"]),
        "modules": ((row["module_from"], row["module"]),) if row["module"] else None,
    }


def _children(ctx: Context, new: NewContract, contract: Values, terms: ContractTerms) -> list[tuple[Any, Values]]:
    row = new.row
    agreement = {
        "tariff_id": terms.tariff_id,
        "terms_digest": guaranteed_terms(ctx, row, terms).digest,
        "state": "concluded",
        "ordered_at": local_instant(row["concluded"], 12),
        "concluded_date": row["concluded"],
        "start_date": row["supply_from"],
        "withdraw_until": withdraw_until(ctx, row),
    }
    plan = {
        "cents": row["instalment"],
        "due_day": contract["due_day"],
        "first_date": contract["next_instalment_date"],
        "announced_date": row["concluded"],
    }
    trail = {
        "customer_id": contract["customer_id"],
        "at": ctx.now,
        "actor_kind": ctx.actor.kind,
        "actor_name": ctx.actor.name,
        "action": "contract.imported",
        "summary": N_("Vertrag übernommen"),
    }
    meter = {
        "number": row["meter"],
        "number_key": number_key(row["meter"]),
        "register_count": terms.tariff.register_count,
        "smart": row["meter_kind"] == "smart",
        "conventional": row["meter_kind"] == "conventional",
        "operator": row["meter_operator"] or "",
    }
    return [
        (Agreement, agreement),
        (InstalmentPlan, plan),
        (Meter, meter),
        (AuditEntry, trail),
        (ImportedRow, {"values": new.remembered}),
        *([(Mandate, mandate_values(ctx, row))] if row["iban"] else []),
        *((Entry, entry) for entry in opening_entries(ctx, row)),
    ]

"""store counts, clearings and promises"""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import groupby
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

CONTRACTS_AT_ONCE = 500
PAID_BEFORE = "Abschläge vor der Übernahme"


def upgrade() -> None:
    op.create_table(
        "clearing",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("credit_id", sa.Integer(), nullable=False),
        sa.Column("claim_id", sa.Integer(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("booked_date", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(["claim_id"], ["entry.id"], name=op.f("fk_clearing_claim_id")),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_clearing_contract_id")),
        sa.ForeignKeyConstraint(["credit_id"], ["entry.id"], name=op.f("fk_clearing_credit_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing")),
    )
    with op.batch_alter_table("clearing", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_clearing_claim_id"), ["claim_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_clearing_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_clearing_credit_id"), ["credit_id"], unique=False)

    op.create_table(
        "payout",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("due_date", sa.Date(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("bill_entry_id", sa.Integer(), nullable=True),
        sa.Column("refund_entry_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["bill_entry_id"], ["entry.id"], name=op.f("fk_payout_bill_entry_id")),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_payout_contract_id")),
        sa.ForeignKeyConstraint(["refund_entry_id"], ["entry.id"], name=op.f("fk_payout_refund_entry_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_payout")),
    )
    with op.batch_alter_table("payout", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_payout_bill_entry_id"), ["bill_entry_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_payout_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_payout_refund_entry_id"), ["refund_entry_id"], unique=False)

    with op.batch_alter_table("bill", schema=None) as batch_op:
        batch_op.add_column(sa.Column("instalment_ids", sa.JSON(none_as_null=True), nullable=True))

    with op.batch_alter_table("contract", schema=None) as batch_op:
        batch_op.add_column(sa.Column("billed_from", sa.Date(), nullable=True))
        batch_op.add_column(sa.Column("prepaid_until", sa.Date(), nullable=True))

    with op.batch_alter_table("entry", schema=None) as batch_op:
        batch_op.add_column(sa.Column("announced_cents", sa.BigInteger(), nullable=True))

    schema = sa.MetaData()
    schema.reflect(op.get_bind(), only=["contract", "entry", "bill", "clearing", "payout"])
    _record_what_was_worked_out(op.get_bind(), schema.tables)


def _record_what_was_worked_out(db: sa.Connection, tables: Any) -> None:
    """No entry is touched, so no balance changes."""
    contract, entry, bill = tables["contract"], tables["entry"], tables["bill"]
    stands = ~bill.c.reversed & bill.c.reverses_id.is_(None)
    first_day = sa.select(sa.func.min(bill.c.first_date)).where(bill.c.contract_id == contract.c.id, stands)
    db.execute(contract.update().values(billed_from=first_day.scalar_subquery()))

    promised = contract.c.refund_due_date.is_not(None) & (contract.c.balance_cents < 0)
    payouts = sa.select(contract.c.id, -contract.c.balance_cents, contract.c.refund_due_date, sa.literal("open"))
    db.execute(
        tables["payout"].insert().from_select(["contract_id", "cents", "due_date", "state"], payouts.where(promised))
    )

    prepaid = sa.select(entry.c.id).where(entry.c.contract_id == contract.c.id, entry.c.text == PAID_BEFORE).exists()
    waiting = prepaid & contract.c.billed_from.is_(None)
    for (day,) in db.execute(sa.select(contract.c.imported_date).where(waiting).distinct()).all():
        imported_then = contract.update().where(waiting, contract.c.imported_date == day)
        db.execute(imported_then.values(prepaid_until=day - timedelta(days=1), period_end=None))

    for low in range(0, (db.scalar(sa.select(sa.func.max(contract.c.id))) or 0) + 1, CONTRACTS_AT_ONCE):
        high = low + CONTRACTS_AT_ONCE - 1
        query = entry.select().where(entry.c.contract_id.between(low, high)).order_by(entry.c.contract_id, entry.c.id)
        ledgers = {key: list(rows) for key, rows in groupby(db.execute(query).all(), lambda row: row.contract_id)}
        if clearings := [each for entries in ledgers.values() for each in _clearings(entries)]:
            db.execute(tables["clearing"].insert(), clearings)
        periods = sa.select(bill.c.id, bill.c.contract_id, bill.c.first_date, bill.c.last_date)
        deducted = [
            {"bill": bill_id, "ids": [each.id for each in _instalments(ledgers[key]) if first <= each.due_date <= last]}
            for bill_id, key, first, last in db.execute(periods.where(stands, bill.c.contract_id.between(low, high)))
        ]
        if deducted:
            change = bill.update().where(bill.c.id == sa.bindparam("bill")).values(instalment_ids=sa.bindparam("ids"))
            db.execute(change, deducted)


def _standing(entries: Sequence[Any]) -> list[Any]:
    undone = {each.reverses_id for each in entries}
    return [each for each in entries if each.reverses_id is None and each.id not in undone]


def _instalments(entries: Sequence[Any]) -> list[Any]:
    return [each for each in _standing(entries) if each.kind == "instalment"]


def _clearings(entries: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """As 0.1.0 allocated: to the claim that the money names, then to the one due longest.

    A deposit or opening balance gets a payment only if that names it. A credit that has settled one stays there.
    """

    def clearing(credit: Any, claim: Any, cents: int) -> dict[str, Any]:
        ids = {"contract_id": claim.contract_id, "credit_id": credit.id, "claim_id": claim.id}
        return ids | {"cents": cents, "booked_date": max(credit.booked_date, claim.booked_date)}

    by_id = {each.id: each for each in entries}
    for reversal in (each for each in entries if each.reverses_id and each.cents):
        credit, claim = sorted((reversal, by_id[reversal.reverses_id]), key=lambda each: each.cents)
        yield clearing(credit, claim, claim.cents)
    left: dict[int, int] = {}
    for newest in _standing(entries):
        left = {key: cents for key, cents in (*left.items(), (newest.id, newest.cents)) if cents}
        for credit in (by_id[key] for key, cents in left.items() if cents < 0):
            claims = [by_id[key] for key, cents in left.items() if cents > 0]
            apart = {each.id for each in claims if each.kind in ("deposit", "opening")} - {credit.settles_id}
            claims.sort(key=lambda each: (each.id != credit.settles_id, each.id in apart, each.due_date, each.id))
            for claim in claims:
                cents = min(-left[credit.id], left[claim.id])
                if cents and not (claim.id in apart and credit.kind == "payment"):
                    left[credit.id] += cents
                    left[claim.id] -= cents
                    yield clearing(credit, claim, cents)

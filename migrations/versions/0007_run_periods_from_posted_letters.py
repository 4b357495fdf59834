"""run periods from posted letters"""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

DUNNING_LETTERS = {
    "reminder": "reminder",
    "disconnection_threat": "threat",
    "disconnection_letter": "announcement",
    "termination_warning": "termination_warning",
}
WITH_A_FEE = {"reminder", "charge", "disconnection_order", "deposit", "debit_returned"}
WITH_A_PLAN = {"confirmation", "invoice", "instalment_plan", "prepayment", "price_change", "tariff_change_withdrawn"}
WITH_GRACE = {"debit_returned", "debit_delayed", "booking_corrected"}
Tie = tuple[str, int, dict[str, Any]]


def upgrade() -> None:
    op.create_table(
        "periodstart",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("customer_id", sa.Integer(), nullable=True),
        sa.Column("contract_id", sa.Integer(), nullable=True),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("subject_id", sa.Integer(), nullable=False),
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("on_paper", sa.Boolean(), nullable=False),
        sa.Column("sent_date", sa.Date(), nullable=True),
        sa.Column("arrival_date", sa.Date(), nullable=False),
        sa.Column("worded_for", sa.Date(), nullable=False),
        sa.Column("facts", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_periodstart_contract_id")),
        sa.ForeignKeyConstraint(["customer_id"], ["customer.id"], name=op.f("fk_periodstart_customer_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_periodstart")),
    )
    with op.batch_alter_table("periodstart", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_periodstart_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_periodstart_customer_id"), ["customer_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_periodstart_job_id"), ["job_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_periodstart_sent_date"), ["sent_date"], unique=False)
        batch_op.create_index("uq_periodstart_subject", ["kind", "subject_id"], unique=True)

    with op.batch_alter_table("dispute", schema=None) as batch_op:
        batch_op.add_column(sa.Column("request_id", sa.Integer(), nullable=True))
        batch_op.add_column(sa.Column("entry_id", sa.Integer(), nullable=True))
        batch_op.add_column(sa.Column("open_cents", sa.Integer(), server_default="0", nullable=False))
        batch_op.add_column(sa.Column("rise_date", sa.Date(), nullable=True))
        batch_op.add_column(sa.Column("monthly", sa.Boolean(), server_default=sa.false(), nullable=False))
        batch_op.create_index(batch_op.f("ix_dispute_entry_id"), ["entry_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_dispute_request_id"), ["request_id"], unique=False)
        batch_op.create_foreign_key(batch_op.f("fk_dispute_request_id"), "request", ["request_id"], ["id"])
        batch_op.create_foreign_key(batch_op.f("fk_dispute_entry_id"), "entry", ["entry_id"], ["id"])

    with op.batch_alter_table("printbatch", schema=None) as batch_op:
        batch_op.add_column(sa.Column("job_ids", sa.JSON(none_as_null=True), nullable=True))
        batch_op.add_column(sa.Column("posted_date", sa.Date(), nullable=True))
        batch_op.add_column(sa.Column("discarded", sa.Boolean(), server_default=sa.false(), nullable=False))

    tables = sa.MetaData()
    tables.reflect(op.get_bind())
    _count_batches_as_posted(tables.tables["printbatch"])
    _hold_waiting_letters(tables.tables)


def _day(instant: datetime) -> date:
    return instant.replace(tzinfo=instant.tzinfo or UTC).astimezone(ZoneInfo("Europe/Berlin")).date()


def _count_batches_as_posted(batch: sa.Table) -> None:
    db = op.get_bind()
    for batch_id, created in db.execute(sa.select(batch.c.id, batch.c.created_at)).all():
        db.execute(batch.update().where(batch.c.id == batch_id).values(posted_date=_day(created)))


def _hold_waiting_letters(tables: Any) -> None:
    """Their days of arrival are left in the past, so the next daily run or printing moves each period."""
    db, job, starts = op.get_bind(), tables["job"], {}
    for letter in db.execute(sa.select(job).filter_by(lane="letter", state="waiting").order_by(job.c.id)).all():
        day = _day(letter.created_at)
        for kind, subject_id, facts in _periods_of(tables, letter, day) if letter.contract_id else ():
            starts[kind, subject_id] = {
                "customer_id": letter.customer_id,
                "contract_id": letter.contract_id,
                "kind": kind,
                "subject_id": subject_id,
                "job_id": letter.id,
                "on_paper": True,
                "arrival_date": day,
                "worded_for": day,
                "facts": facts,
            }
    if starts:
        db.execute(tables["periodstart"].insert(), list(starts.values()))


def _periods_of(tables: Any, letter: Any, day: date) -> Iterator[Tie]:
    db = op.get_bind()

    def rows(name: str, **values: Any) -> list[Any]:
        query = sa.select(tables[name]).filter_by(contract_id=letter.contract_id, **values)
        return list(db.execute(query.order_by(tables[name].c.id)))

    papers = [each for each in rows("document") if each.id in letter.payload["documents"]]
    kinds = {each.kind for each in papers}
    contract = db.execute(sa.select(tables["contract"]).filter_by(id=letter.contract_id)).one()
    for bill in rows("bill"):
        if bill.document_token in (each.token for each in papers) and rows("entry", id=bill.entry_id)[0].cents > 0:
            yield "demand", bill.entry_id, {}
    reminder: dict[str, Any] = {}
    for entry in rows("entry", booked_date=day) if kinds & WITH_A_FEE else ():
        is_reminders = entry.text == "Mahnkosten"
        if entry.kind in ("fee", "deposit") and entry.due_date > day and is_reminders == ("reminder" in kinds):
            reminder = {"fee": entry.cents, "fee_id": entry.id} if is_reminders else {}
            yield "demand", entry.id, {"days": 10} if is_reminders else {}
    for kind in kinds & DUNNING_LETTERS.keys():
        for case in rows("dunning", closed_date=None):
            yield DUNNING_LETTERS[kind], case.id, reminder
    for plan in rows("instalmentplan", announced_date=day)[-1:] if kinds & WITH_A_PLAN else ():
        yield "instalments", plan.id, {"first": plan.first_date.isoformat()}
    if kinds & WITH_GRACE and contract.remind_from:
        yield "grace", contract.id, {}
    if "contract_end" in kinds and contract.end_ground in ("supplier", "without_notice"):
        yield "suppliers_notice", contract.id, {"ground": contract.end_ground}
    if "confirmation" in kinds and rows("auditentry", action="contract.moved_in", at=letter.created_at):
        yield "withdrawal", rows("agreement")[0].id, {}
    for visit in rows("appointment")[-1:] if "visit" in kinds else ():
        yield "visit", visit.id, {}
    for request in rows("readingrequest", state="open")[-1:] if "reading_request" in kinds else ():
        yield "reading_request", request.id, {"due": request.due_date.isoformat(), "arrives": day.isoformat()}

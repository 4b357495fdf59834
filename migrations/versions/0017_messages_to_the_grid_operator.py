"""Messages to the grid operator, and one for each open chore of that sort."""

import re
import secrets
from datetime import date, timedelta

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"

KINDS = {
    "Lieferbeginn beim Netzbetreiber anmelden": "start",
    "Lieferende beim Netzbetreiber abmelden": "end",
    "Alten Vertrag mit Vollmacht kündigen": "previous",
    "Kündigung ist nicht zugegangen: Abmeldung beim Netzbetreiber zurücknehmen": "cancel_end",
}


def upgrade() -> None:
    op.create_table(
        "gridbatch",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("sent_date", sa.Date(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gridbatch")),
    )
    op.create_table(
        "gridupload",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("filename", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("taken_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("rows", sa.JSON(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gridupload")),
    )
    with op.batch_alter_table("gridupload", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_gridupload_created_at"), ["created_at"], unique=False)

    op.create_table(
        "gridmessage",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("reference", sa.String(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("note", sa.String(), nullable=False),
        sa.Column("cancels", sa.String(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("task_id", sa.Integer(), nullable=False),
        sa.Column("batch_id", sa.Integer(), nullable=True),
        sa.Column("cells", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("sent_date", sa.Date(), nullable=True),
        sa.Column("answer_by", sa.Date(), nullable=True),
        sa.Column("answers", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("settled", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["batch_id"], ["gridbatch.id"], name=op.f("fk_gridmessage_batch_id")),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_gridmessage_contract_id")),
        sa.ForeignKeyConstraint(["task_id"], ["task.id"], name=op.f("fk_gridmessage_task_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gridmessage")),
        sa.UniqueConstraint("reference", name=op.f("uq_gridmessage_reference")),
    )
    with op.batch_alter_table("gridmessage", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_gridmessage_answer_by"), ["answer_by"], unique=False)
        batch_op.create_index(batch_op.f("ix_gridmessage_batch_id"), ["batch_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_gridmessage_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_gridmessage_state"), ["state"], unique=False)
        batch_op.create_index(batch_op.f("ix_gridmessage_task_id"), ["task_id"], unique=False)

    with op.batch_alter_table("contract", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_contract_market_location_id"), ["market_location_id"], unique=False)

    _adopt_open_chores()


def _adopt_open_chores() -> None:
    db, metadata = op.get_bind(), sa.MetaData()
    task, contract, message = (
        sa.Table(name, metadata, autoload_with=db) for name in ("task", "contract", "gridmessage")
    )
    chores = sa.select(task, contract.c.supply_from).where(task.c.contract_id == contract.c.id, task.c.kind == "chore")
    for row in db.execute(chores.where(task.c.title.in_(KINDS), task.c.done_at.is_(None)).order_by(task.c.id)).all():
        kind, day = KINDS[row.title], row.supply_from
        if kind == "previous":
            day -= timedelta(days=1)
        elif kind == "end":
            day = _day_in(row.detail) or row.due_date
            if day < row.supply_from:
                kind, day = "cancel_start", row.supply_from
        elif kind == "cancel_end":
            ends = chores.where(contract.c.id == row.contract_id, task.c.id < row.id, task.c.title.like("Lieferende %"))
            told = db.execute(ends.order_by(task.c.id.desc())).first()
            day = (told and _day_in(told.detail)) or row.due_date
        values = {
            "reference": "NB-" + "".join(secrets.choice("23456789ABCDEFGHJKMNPQRSTUVWXYZ") for _place in range(10)),
            "contract_id": row.contract_id,
            "kind": kind,
            "day": day,
            "created_at": row.opened_at,
            "task_id": row.id,
        }
        db.execute(message.insert().values(note="", cancels="", state="to_send", answers=[], settled=False, **values))


def _day_in(detail: str) -> date | None:
    match = re.search(r"[0-9]{2}\.[0-9]{2}\.[0-9]{4}", detail)
    return date(*map(int, reversed(match[0].split(".")))) if match else None

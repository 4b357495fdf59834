"""keep billing runs and held bills"""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table(
        "billingrun",
        sa.Column("run_date", sa.Date(), nullable=False),
        sa.Column("passes", sa.Integer(), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("tallies", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("run_date", name=op.f("pk_billingrun")),
    )
    op.create_table(
        "billrelease",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("ordered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ordered_by", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_billrelease")),
    )
    op.create_table(
        "runitem",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("first_date", sa.Date(), nullable=False),
        sa.Column("last_date", sa.Date(), nullable=False),
        sa.Column("deadline", sa.Date(), nullable=False),
        sa.Column("since_date", sa.Date(), nullable=False),
        sa.Column("until_date", sa.Date(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("kwh", sa.BigInteger(), nullable=False),
        sa.Column("gross_cents", sa.BigInteger(), nullable=False),
        sa.Column("result_cents", sa.BigInteger(), nullable=False),
        sa.Column("estimated", sa.Boolean(), nullable=False),
        sa.Column("outlier", sa.String(), nullable=False),
        sa.Column("limit_cents", sa.Integer(), nullable=True),
        sa.Column("bill_id", sa.Integer(), nullable=True),
        sa.Column("release_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["bill_id"], ["bill.id"], name=op.f("fk_runitem_bill_id")),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_runitem_contract_id")),
        sa.ForeignKeyConstraint(["release_id"], ["billrelease.id"], name=op.f("fk_runitem_release_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_runitem")),
    )
    with op.batch_alter_table("runitem", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_runitem_bill_id"), ["bill_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_runitem_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_runitem_release_id"), ["release_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_runitem_until_date_state_deadline"), ["until_date", "state", "deadline"], unique=False
        )

"""billed quarter-hours"""

import sqlalchemy as sa
from alembic import op

revision = "0023"
down_revision = "0022"


def upgrade() -> None:
    op.create_table(
        "billedday",
        sa.Column("bill_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("taken_back", sa.Boolean(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("wh", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("states", sa.String(), nullable=False),
        sa.Column("prices", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("price_estimated", sa.Boolean(), nullable=False),
        sa.Column("levels", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["bill_id"], ["bill.id"], name=op.f("fk_billedday_bill_id")),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_billedday_contract_id")),
        sa.PrimaryKeyConstraint("bill_id", "day", "taken_back", name=op.f("pk_billedday")),
    )
    with op.batch_alter_table("billedday", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_billedday_contract_id_day"), ["contract_id", "day"], unique=False)

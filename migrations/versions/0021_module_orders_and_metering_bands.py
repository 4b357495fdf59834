"""module orders and metering bands"""

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"


def upgrade() -> None:
    op.create_table(
        "moduleorder",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("module", sa.Integer(), nullable=True),
        sa.Column("device", sa.String(), nullable=False),
        sa.Column("wish_date", sa.Date(), nullable=False),
        sa.Column("ordered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_moduleorder_contract_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_moduleorder")),
    )
    with op.batch_alter_table("moduleorder", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_moduleorder_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_moduleorder_state"), ["state"], unique=False)

    with op.batch_alter_table("contract", schema=None) as batch_op:
        batch_op.add_column(sa.Column("bands", sa.JSON(none_as_null=True), nullable=True))

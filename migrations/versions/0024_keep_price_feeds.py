"""keep price feeds"""

import sqlalchemy as sa
from alembic import op

revision = "0024"
down_revision = "0023"


def upgrade() -> None:
    op.create_table(
        "pricefeed",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_pricefeed_contract_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_pricefeed")),
        sa.UniqueConstraint("key", name=op.f("uq_pricefeed_key")),
    )
    with op.batch_alter_table("pricefeed", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_pricefeed_contract_id"), ["contract_id"], unique=False)

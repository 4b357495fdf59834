"""keep a contract's bonuses"""

import sqlalchemy as sa
from alembic import op

revision = "0025"
down_revision = "0024"


def upgrade() -> None:
    with op.batch_alter_table("contract", schema=None) as batch_op:
        batch_op.add_column(sa.Column("bonuses", sa.JSON(none_as_null=True), nullable=True))
        batch_op.add_column(sa.Column("bonus_to_pay", sa.Boolean(), server_default=sa.false(), nullable=False))
        batch_op.create_index(batch_op.f("ix_contract_bonus_to_pay"), ["bonus_to_pay"], unique=False)

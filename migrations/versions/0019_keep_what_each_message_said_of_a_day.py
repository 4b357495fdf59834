"""keep what each message said of a day"""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    with op.batch_alter_table("loadday", schema=None) as batch_op:
        batch_op.add_column(sa.Column("revision", sa.Integer(), server_default="0", nullable=False))
        batch_op.add_column(sa.Column("changed_at", sa.DateTime(timezone=True), nullable=True))
        batch_op.add_column(sa.Column("unclaimed_date", sa.Date(), nullable=True))
        batch_op.add_column(sa.Column("messages", sa.String(), server_default="[]", nullable=False))
        batch_op.create_index(batch_op.f("ix_loadday_changed_at"), ["changed_at"], unique=False)

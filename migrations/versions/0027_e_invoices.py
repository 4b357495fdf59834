"""e-invoices"""

import sqlalchemy as sa
from alembic import op

revision = "0027"
down_revision = "0026"


def upgrade() -> None:
    with op.batch_alter_table("bill", schema=None) as batch_op:
        batch_op.add_column(sa.Column("e_invoice", sa.Boolean(), server_default=sa.false(), nullable=False))
        batch_op.add_column(sa.Column("xrechnung_token", sa.String(), server_default="", nullable=False))

    with op.batch_alter_table("contract", schema=None) as batch_op:
        batch_op.add_column(sa.Column("invoicing", sa.JSON(none_as_null=True), nullable=True))

"""keep quarter hours and modules"""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.create_table(
        "loadday",
        sa.Column("market_location_id", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("wh", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("states", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("market_location_id", "day", name=op.f("pk_loadday")),
    )
    op.create_table(
        "spotday",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("prices", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("day", name=op.f("pk_spotday")),
    )
    with op.batch_alter_table("contract", schema=None) as batch_op:
        batch_op.add_column(sa.Column("modules", sa.JSON(none_as_null=True), nullable=True))

    with op.batch_alter_table("meter", schema=None) as batch_op:
        batch_op.add_column(sa.Column("conventional", sa.Boolean(), server_default=sa.false(), nullable=False))

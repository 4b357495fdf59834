"""keep what operators send and cancel"""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "operatorcancellation",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("sender", sa.String(), nullable=False),
        sa.Column("document", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_operatorcancellation")),
        sa.UniqueConstraint("document", "sender", name=op.f("uq_operatorcancellation_document_sender")),
    )
    op.create_table(
        "operatorvalue",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("point", sa.String(), nullable=False),
        sa.Column("read_date", sa.Date(), nullable=False),
        sa.Column("meter", sa.String(), nullable=False),
        sa.Column("location", sa.String(), nullable=False),
        sa.Column("configuration", sa.String(), nullable=False),
        sa.Column("register_code", sa.String(), nullable=False),
        sa.Column("kwh", sa.Integer(), nullable=False),
        sa.Column("estimated", sa.Boolean(), nullable=False),
        sa.Column("corrects", sa.Boolean(), nullable=False),
        sa.Column("sender", sa.String(), nullable=False),
        sa.Column("document", sa.String(), nullable=False),
        sa.Column("written", sa.String(), nullable=False),
        sa.Column("arrival", sa.Integer(), nullable=False),
        sa.Column("cancelled", sa.Boolean(), nullable=False),
        sa.Column("displaced", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("stray_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["stray_id"], ["strayreading.id"], name=op.f("fk_operatorvalue_stray_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_operatorvalue")),
    )
    with op.batch_alter_table("operatorvalue", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_operatorvalue_document_sender"), ["document", "sender"], unique=False)
        batch_op.create_index(batch_op.f("ix_operatorvalue_point_read_date"), ["point", "read_date"], unique=False)
        batch_op.create_index(batch_op.f("ix_operatorvalue_stray_id"), ["stray_id"], unique=False)

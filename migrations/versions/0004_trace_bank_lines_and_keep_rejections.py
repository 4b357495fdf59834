"""trace bank lines and keep rejections"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "bankbooking",
        sa.Column("entry_id", sa.Integer(), nullable=False),
        sa.Column("line_id", sa.Integer(), nullable=False),
        sa.Column("role", sa.String(), nullable=False),
        sa.Column("undone", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["entry_id"], ["entry.id"], name=op.f("fk_bankbooking_entry_id")),
        sa.ForeignKeyConstraint(["line_id"], ["bankline.id"], name=op.f("fk_bankbooking_line_id")),
        sa.PrimaryKeyConstraint("entry_id", name=op.f("pk_bankbooking")),
    )
    with op.batch_alter_table("bankbooking", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_bankbooking_line_id"), ["line_id"], unique=False)

    with op.batch_alter_table("bankline", schema=None) as batch_op:
        batch_op.add_column(sa.Column("origin", sa.JSON(none_as_null=True), nullable=True))
        batch_op.add_column(sa.Column("doubt", sa.String(), server_default="", nullable=False))
        batch_op.add_column(sa.Column("twin_id", sa.Integer(), nullable=True))
        batch_op.add_column(sa.Column("traced", sa.Boolean(), server_default=sa.false(), nullable=False))
        batch_op.add_column(sa.Column("bank_charge_cents", sa.BigInteger(), server_default="0", nullable=False))
        batch_op.add_column(sa.Column("passing_cents", sa.BigInteger(), server_default="0", nullable=False))
        batch_op.create_index(batch_op.f("ix_bankline_doubt"), ["doubt"], unique=False)
        batch_op.create_index(batch_op.f("ix_bankline_twin_id"), ["twin_id"], unique=False)
        batch_op.create_foreign_key(batch_op.f("fk_bankline_twin_id"), "bankline", ["twin_id"], ["id"])

    with op.batch_alter_table("instruction", schema=None) as batch_op:
        batch_op.add_column(sa.Column("rejected_date", sa.Date(), nullable=True))
        batch_op.add_column(sa.Column("reason", sa.String(), server_default="", nullable=False))
        batch_op.add_column(sa.Column("line_id", sa.Integer(), nullable=True))
        batch_op.add_column(sa.Column("return_line_id", sa.Integer(), nullable=True))
        batch_op.create_index(batch_op.f("ix_instruction_line_id"), ["line_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_instruction_return_line_id"), ["return_line_id"], unique=False)
        batch_op.create_foreign_key(batch_op.f("fk_instruction_line_id"), "bankline", ["line_id"], ["id"])
        batch_op.create_foreign_key(batch_op.f("fk_instruction_return_line_id"), "bankline", ["return_line_id"], ["id"])

    with op.batch_alter_table("paymentrun", schema=None) as batch_op:
        batch_op.add_column(sa.Column("rejected_date", sa.Date(), nullable=True))

"""keep accounts with their owners"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "succession",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("values", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("next_contract_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_succession_contract_id")),
        sa.ForeignKeyConstraint(["next_contract_id"], ["contract.id"], name=op.f("fk_succession_next_contract_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_succession")),
    )
    with op.batch_alter_table("succession", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_succession_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_succession_next_contract_id"), ["next_contract_id"], unique=False)

    with op.batch_alter_table("customer", schema=None) as batch_op:
        batch_op.add_column(sa.Column("link_epoch", sa.Integer(), server_default="0", nullable=False))

    with op.batch_alter_table("declaration", schema=None) as batch_op:
        batch_op.add_column(sa.Column("fold", sa.String(), server_default="", nullable=False))
        batch_op.create_index(batch_op.f("ix_declaration_fold"), ["fold"], unique=False)

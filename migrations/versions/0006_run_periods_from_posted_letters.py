"""run periods from posted letters"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "periodstart",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("customer_id", sa.Integer(), nullable=True),
        sa.Column("contract_id", sa.Integer(), nullable=True),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("subject_id", sa.Integer(), nullable=False),
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("on_paper", sa.Boolean(), nullable=False),
        sa.Column("sent_date", sa.Date(), nullable=True),
        sa.Column("arrival_date", sa.Date(), nullable=False),
        sa.Column("worded_for", sa.Date(), nullable=False),
        sa.Column("facts", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_periodstart_contract_id")),
        sa.ForeignKeyConstraint(["customer_id"], ["customer.id"], name=op.f("fk_periodstart_customer_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_periodstart")),
    )
    with op.batch_alter_table("periodstart", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_periodstart_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_periodstart_customer_id"), ["customer_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_periodstart_job_id"), ["job_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_periodstart_sent_date"), ["sent_date"], unique=False)
        batch_op.create_index("uq_periodstart_subject", ["kind", "subject_id"], unique=True)

    with op.batch_alter_table("printbatch", schema=None) as batch_op:
        batch_op.add_column(sa.Column("job_ids", sa.JSON(none_as_null=True), nullable=True))
        batch_op.add_column(sa.Column("posted_date", sa.Date(), nullable=True))
        batch_op.add_column(sa.Column("discarded", sa.Boolean(), server_default=sa.text("0"), nullable=False))

"""let account holders confirm mandates"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "mandaterequest",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("reference", sa.String(), nullable=False),
        sa.Column("holder", sa.String(), nullable=False),
        sa.Column("holder_address", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("holder_email", sa.String(), nullable=False),
        sa.Column("iban", sa.String(), nullable=False),
        sa.Column("bic", sa.String(), nullable=False),
        sa.Column("bank", sa.String(), nullable=False),
        sa.Column("wording", sa.String(), nullable=False),
        sa.Column("asked_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by_staff", sa.Boolean(), nullable=False),
        sa.Column("last_date", sa.Date(), nullable=False),
        sa.Column("reminded", sa.Boolean(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("document_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_mandaterequest_contract_id")),
        sa.ForeignKeyConstraint(["document_id"], ["document.id"], name=op.f("fk_mandaterequest_document_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_mandaterequest")),
        sa.UniqueConstraint("reference", name=op.f("uq_mandaterequest_reference")),
    )
    with op.batch_alter_table("mandaterequest", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_mandaterequest_contract_id"), ["contract_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_mandaterequest_document_id"), ["document_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_mandaterequest_state"), ["state"], unique=False)
        batch_op.create_index(
            "uq_mandaterequest_waiting",
            ["contract_id"],
            unique=True,
            sqlite_where=sa.text("closed_at IS NULL"),
            postgresql_where=sa.text("closed_at IS NULL"),
        )

    op.create_table(
        "advancenotice",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("mandate_id", sa.Integer(), nullable=False),
        sa.Column("sent_date", sa.Date(), nullable=False),
        sa.Column("debits", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["mandate_id"], ["mandate.id"], name=op.f("fk_advancenotice_mandate_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_advancenotice")),
    )
    with op.batch_alter_table("advancenotice", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_advancenotice_mandate_id"), ["mandate_id"], unique=False)

    with op.batch_alter_table("mandate", schema=None) as batch_op:
        batch_op.add_column(sa.Column("given_by", sa.String(), server_default="", nullable=False))
        batch_op.add_column(sa.Column("holder_email", sa.String(), server_default="", nullable=False))
        batch_op.add_column(sa.Column("paper_date", sa.Date(), nullable=True))

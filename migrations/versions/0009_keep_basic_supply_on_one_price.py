"""keep basic supply on one price"""

import json

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "generalterms",
        sa.Column("tariff_id", sa.String(), nullable=False),
        sa.Column("terms_digest", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["terms_digest"], ["keptterms.digest"], name=op.f("fk_generalterms_terms_digest")),
        sa.PrimaryKeyConstraint("tariff_id", name=op.f("pk_generalterms")),
    )
    op.create_table(
        "switchproof",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("contract_id", sa.Integer(), nullable=False),
        sa.Column("notice_date", sa.Date(), nullable=False),
        sa.Column("proven_date", sa.Date(), nullable=False),
        sa.Column("evidence", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["contract_id"], ["contract.id"], name=op.f("fk_switchproof_contract_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_switchproof")),
        sa.UniqueConstraint("contract_id", name=op.f("uq_switchproof_contract_id")),
    )
    with op.batch_alter_table("pricechange", schema=None) as batch_op:
        batch_op.add_column(sa.Column("clauses", sa.JSON(none_as_null=True), nullable=True))
        batch_op.add_column(sa.Column("in_file", sa.JSON(none_as_null=True), nullable=True))
        batch_op.add_column(sa.Column("share", sa.JSON(none_as_null=True), nullable=True))
        batch_op.add_column(sa.Column("state", sa.String(), server_default="binding", nullable=False))
        batch_op.add_column(sa.Column("published_date", sa.Date(), nullable=True))
        batch_op.add_column(sa.Column("last_agreement_id", sa.Integer(), nullable=True))
        batch_op.add_column(sa.Column("published_in", sa.String(), server_default="", nullable=False))
        batch_op.alter_column("sheet", existing_type=sa.JSON(), nullable=True)
    _fix_general_terms()


def _fix_general_terms() -> None:
    """The general terms of a tariff are those that its newest customer was given."""
    newest = """
        SELECT tariff_id, digest, content FROM agreement JOIN keptterms ON digest = terms_digest
        WHERE agreement.id IN (
            SELECT max(id) FROM agreement
            WHERE state IN ('ordered', 'concluded') AND term_start_date IS NULL GROUP BY tariff_id
        )
    """
    connection = op.get_bind()
    for tariff_id, digest, content in connection.execute(sa.text(newest)).all():
        if json.loads(content)["tariff"]["basic_supply"]:
            insert = sa.text("INSERT INTO generalterms (tariff_id, terms_digest) VALUES (:tariff_id, :digest)")
            connection.execute(insert, {"tariff_id": tariff_id, "digest": digest})

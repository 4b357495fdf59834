"""keep what a withdrawal means and when it was posted"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

# Release 0.1.0 took every move-in for a request for an early start, and passed that on with each move.
# A contract that is withdrawn already was billed on that ground, and keeps it.
NO_ASSUMED_EARLY_START = """
UPDATE agreement SET early_start = false
WHERE withdraw_until IS NOT NULL AND state = 'concluded' AND contract_id IN (
    WITH RECURSIVE moved_in(id) AS (
        SELECT contract_id FROM auditentry WHERE action = 'contract.moved_in'
        UNION
        SELECT next_contract_id FROM move JOIN moved_in ON move.contract_id = moved_in.id
    )
    SELECT id FROM moved_in
)
"""


def upgrade() -> None:
    with op.batch_alter_table("declaration", schema=None) as batch_op:
        batch_op.add_column(sa.Column("sent_date", sa.Date(), nullable=True))
        batch_op.add_column(sa.Column("answer", sa.String(), server_default="", nullable=False))
        batch_op.add_column(sa.Column("file_id", sa.Integer(), nullable=True))
        batch_op.add_column(sa.Column("file_refusal", sa.String(), server_default="", nullable=False))
        batch_op.create_index(batch_op.f("ix_declaration_file_id"), ["file_id"], unique=False)
        batch_op.create_foreign_key(batch_op.f("fk_declaration_file_id"), "document", ["file_id"], ["id"])

    op.execute(NO_ASSUMED_EARLY_START)

"""keep the days that paper bears"""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    with op.batch_alter_table("agreement", schema=None) as batch_op:
        batch_op.add_column(sa.Column("paper_date", sa.Date(), nullable=True))

    with op.batch_alter_table("reading", schema=None) as batch_op:
        batch_op.add_column(sa.Column("sent_date", sa.Date(), nullable=True))

    op.execute(
        'UPDATE agreement SET paper_date = (SELECT signed_date FROM "order" WHERE agreement_id = agreement.id) '
        'WHERE id IN (SELECT agreement_id FROM "order" WHERE signed_date IS NOT NULL)'
    )
    op.execute(
        "UPDATE reading SET sent_date = (SELECT received_date FROM readingcard WHERE reading_id = reading.id) "
        "WHERE id IN (SELECT reading_id FROM readingcard)"
    )

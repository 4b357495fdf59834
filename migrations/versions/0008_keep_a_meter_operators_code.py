"""keep the code of a customer's own meter operator"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("meter", sa.Column("operator_code", sa.String(), server_default="", nullable=False))

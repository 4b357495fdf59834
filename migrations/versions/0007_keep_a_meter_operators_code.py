"""keep the code of a customer's own meter operator"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("meter", sa.Column("operator_code", sa.String(), server_default="", nullable=False))

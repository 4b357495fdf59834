"""keep assignments and problems"""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "keptassignment",
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("columns", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("decimal_mark", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_keptassignment")),
    )
    op.create_table(
        "importproblems",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["importrun.id"], name=op.f("fk_importproblems_run_id")),
        sa.PrimaryKeyConstraint("run_id", name=op.f("pk_importproblems")),
    )

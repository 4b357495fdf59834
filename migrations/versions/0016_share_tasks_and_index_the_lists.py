"""share tasks and index the lists"""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    with op.batch_alter_table("agreement", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_agreement_state_id"),
            ["state", "id"],
            unique=False,
            sqlite_where=sa.text("state <> 'concluded'"),
            postgresql_where=sa.text("state <> 'concluded'"),
        )

    with op.batch_alter_table("bankline", schema=None) as batch_op:
        batch_op.drop_index(batch_op.f("ix_bankline_day"))
        batch_op.create_index(batch_op.f("ix_bankline_day_id"), ["day", "id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_bankline_state_day_id"),
            ["state", "day", "id"],
            unique=False,
            sqlite_where=sa.text("state <> 'matched'"),
            postgresql_where=sa.text("state <> 'matched'"),
        )

    with op.batch_alter_table("contract", schema=None) as batch_op:
        batch_op.drop_index(batch_op.f("ix_contract_balance_cents"))
        batch_op.drop_index(batch_op.f("ix_contract_end_date"))
        batch_op.create_index(batch_op.f("ix_contract_balance_cents_id"), ["balance_cents", "id"], unique=False)
        batch_op.create_index(batch_op.f("ix_contract_end_date_id"), ["end_date", "id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_contract_state_id"),
            ["state", "id"],
            unique=False,
            sqlite_where=sa.text("state <> 'concluded'"),
            postgresql_where=sa.text("state <> 'concluded'"),
        )
        batch_op.create_index(batch_op.f("ix_contract_supply_from_id"), ["supply_from", "id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_contract_supply_from_state_end_date"), ["supply_from", "state", "end_date"], unique=False
        )

    with op.batch_alter_table("dunning", schema=None) as batch_op:
        batch_op.drop_index(batch_op.f("ix_dunning_closed_date"))
        batch_op.drop_index(batch_op.f("ix_dunning_contract_id"))
        batch_op.create_index(batch_op.f("ix_dunning_closed_date_id"), ["closed_date", "id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_dunning_contract_id_closed_date"), ["contract_id", "closed_date"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_dunning_stage_closed_date_id"), ["stage", "closed_date", "id"], unique=False
        )

    with op.batch_alter_table("job", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_job_state_lane_id"), ["state", "lane", "id"], unique=False)

    with op.batch_alter_table("order", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_order_decide_by_agreement_id"), ["decide_by", "agreement_id"], unique=False
        )

    with op.batch_alter_table("paymentrun", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_paymentrun_kind_id"), ["kind", "id"], unique=False)
        batch_op.create_index(batch_op.f("ix_paymentrun_state_id"), ["state", "id"], unique=False)

    with op.batch_alter_table("printbatch", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_printbatch_posted_date_id"), ["posted_date", "id"], unique=False)

    with op.batch_alter_table("readingrequest", schema=None) as batch_op:
        batch_op.drop_index(batch_op.f("ix_readingrequest_state_due_date"))
        batch_op.create_index(
            batch_op.f("ix_readingrequest_state_due_date_id"), ["state", "due_date", "id"], unique=False
        )

    with op.batch_alter_table("task", schema=None) as batch_op:
        batch_op.add_column(sa.Column("done_by", sa.String(), server_default="", nullable=False))
        batch_op.add_column(sa.Column("owner_id", sa.Integer(), nullable=True))
        batch_op.add_column(sa.Column("put_off_until", sa.Date(), nullable=True))
        batch_op.drop_index(batch_op.f("ix_task_done_at_due_date"))
        batch_op.drop_index(batch_op.f("ix_task_kind_subject_id"))
        batch_op.create_index(
            batch_op.f("ix_task_contract_id_done_at_due_date"), ["contract_id", "done_at", "due_date"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_task_done_at_due_date_id"), ["done_at", "due_date", "id"], unique=False)
        batch_op.create_index(batch_op.f("ix_task_done_at_id"), ["done_at", "id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_task_done_at_put_off_until_id"), ["done_at", "put_off_until", "id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_task_kind_done_at_due_date_id"), ["kind", "done_at", "due_date", "id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_task_kind_subject_id_done_at"), ["kind", "subject_id", "done_at"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_task_owner_id_done_at_due_date_id"), ["owner_id", "done_at", "due_date", "id"], unique=False
        )
        batch_op.create_foreign_key(batch_op.f("fk_task_owner_id"), "staff", ["owner_id"], ["id"])

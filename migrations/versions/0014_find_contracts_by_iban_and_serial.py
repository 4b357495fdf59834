"""find contracts by bank account and serial number"""

from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    with op.batch_alter_table("mandate", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_mandate_iban"), ["iban"], unique=False)

    with op.batch_alter_table("payoutaccount", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_payoutaccount_iban"), ["iban"], unique=False)

    # The search index learns the last eight digits of the meters on file whose number has letters before them.
    op.execute(
        """
        INSERT INTO searchword (word, contract_id, source)
        SELECT ltrim(serial, '0'), contract_id, 'meter ' || CAST(id AS TEXT)
        FROM (
            SELECT id, contract_id, substr(number, length(number) - 7) AS serial
            FROM meter WHERE length(number) > 8 AND upper(number) <> lower(number)
        ) AS lettered
        WHERE ltrim(serial, '0123456789') = '' AND ltrim(serial, '0') <> ''
        ON CONFLICT DO NOTHING
        """
    )

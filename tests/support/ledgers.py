"""Comparing what two ways of booking leave behind."""

from contextlib import contextmanager
from unittest.mock import patch

from sqlalchemy import text

from app.collection import booking_steps, statement_jobs, statements
from app.platform.context import Portal
from app.platform.storage.scratch import scratch_copy

# By contract and place, since ids depend on how many contracts are booked together.
_PLACED = "WITH e AS (SELECT *, row_number() OVER (PARTITION BY contract_id ORDER BY id) AS place FROM entry) "
_QUERIES = (
    "SELECT contract_id, place, kind, cents, text, due_date FROM e",
    "SELECT c.contract_id, a.place, b.place, c.cents FROM clearing c JOIN e a ON a.id = credit_id "
    "JOIN e b ON b.id = claim_id",
    "SELECT e.contract_id, place, fingerprint, role, undone FROM bankbooking JOIN e ON e.id = entry_id "
    "JOIN bankline l ON l.id = line_id",
    "SELECT l.fingerprint, l.state, l.doubt, l.contract_id, l.passing_cents, l.bank_charge_cents, t.fingerprint "
    "FROM bankline l LEFT JOIN bankline t ON t.id = l.twin_id",
    "SELECT i.id, state, reason, rejected_date, place FROM instruction i LEFT JOIN e ON e.id = payment_id",
    "SELECT id, balance_cents, refund_due_date, remind_from FROM contract",
    "SELECT id, state FROM paymentrun",
    "SELECT kind, title, detail FROM task WHERE done_at IS NULL",
    "SELECT contract_id, action FROM auditentry",
)


def _on_either_database(row):
    return [str(int(value) if isinstance(value, bool) else value) for value in row]


def money_in(portal):
    with portal.reading() as ctx:
        return [sorted(map(_on_either_database, ctx.db.exec(text(_PLACED + query)))) for query in _QUERIES]


@contextmanager
def tiny_steps():
    with patch.object(booking_steps, "ROOM", 1), patch.object(booking_steps, "SLACK", 0):
        yield


def book_both_ways(portal, read):
    """In tiny steps, and on a copy at once. Both must leave the same; gives the outcome."""
    with scratch_copy(portal.engine) as engine:
        copy = Portal(portal.settings, portal.supplier, engine, portal.clock)
        with copy.transaction() as ctx:
            at_once = statements.book(ctx, read, confirmed=True)
        expected = money_in(copy)
    with tiny_steps():
        outcome = {name: count for name, count in statement_jobs.run(portal, "", read, confirmed=True).items() if count}
    assert outcome == at_once
    assert money_in(portal) == expected
    return outcome

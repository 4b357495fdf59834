from datetime import date

import pytest
from sqlmodel import update

from app.accounting import closing
from app.auditing import examining
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.payments import ledger
from tests.support.ordering import conclude


def test_it_relies_on_todays_clean_audit_only_for_what_has_not_changed(site, monkeypatch):
    monkeypatch.setattr(examining, "MOST_AUDITED_ANEW", 0)
    contract_id = conclude(site).contract.id
    site.go_to(date(2027, 2, 2))
    with site.portal.transaction() as ctx:
        ctx.db.exec(update(Contract).values(balance_cents=Contract.balance_cents + 1))
    assert list(examining.findings_promptly(site.portal)) == []

    site.wait(days=1)
    with pytest.raises(closing.AuditRefuses):
        closing.close_through(site.portal, date(2027, 1, 1), by="admin")
    site.wait(days=-1)
    with site.portal.transaction() as ctx:
        ledger.book(ctx, locked_contract(ctx, contract_id), "payment", -500, "Überweisung")
    with pytest.raises(closing.AuditRefuses):
        closing.close_through(site.portal, date(2027, 1, 1), by="admin")

"""A few contracts whose run takes several steps and files, as a town's does."""

from datetime import timedelta

from sqlmodel import select

from app import auditing
from app.collection import run_files, run_jobs
from app.payments.models import Instruction, PaymentRun
from tests.bench.town import FIRST_ACCOUNT, table
from tests.support import bank
from tests.support.files import take_over
from tests.support.ordering import Ordered


def with_instalments_due(site, count, monkeypatch, *, step, file):
    monkeypatch.setattr(run_files, "CONTRACTS_IN_A_STEP", {"debit": step, "refund": step})
    monkeypatch.setattr(run_jobs, "ITEMS_IN_A_FILE", file)
    take_over(site, "".join(table(count, site.today)))
    customers = [Ordered(site, None, f"k{n}@example.org", f"{FIRST_ACCOUNT + n:08d}") for n in range(1, count + 1)]
    site.go_to(customers[0].contract.next_instalment_date - timedelta(days=5))
    return customers


def debits_to_hand_in(site):
    """Those in the files that staff are offered. The audit must hold."""
    assert not list(auditing.findings(site.portal))
    clerk = site.staff()
    pages = [clerk.get(f"/verwaltung/aufgaben/unsent/{each}") for each in site.rows(select(PaymentRun.id))]
    offered = [page.click("Datei herunterladen") for page in pages if "Datei herunterladen" in page.text]
    return [debit for file in offered for debit in bank.debits(file.response.content)]


def pending(site):
    return sorted(site.rows(select(Instruction.end_to_end_id).where(Instruction.state == "pending")))

"""The worker is killed in each step of a debit run."""

from sqlmodel import func, select

from app.platform import long_jobs
from app.platform.models import Document, LongJob, LongJobPart
from tests.support import bank
from tests.support.dying_worker import dying_workers
from tests.support.large_runs import debits_to_hand_in, pending, with_instalments_due


def test_a_run_whose_workers_are_killed_debits_everyone_once(site, monkeypatch):
    customers = with_instalments_due(site, 3, monkeypatch, step=2, file=2)
    bank.create_run(site)
    files = select(func.count()).select_from(Document).where(Document.kind == "bank_file")

    def stored():
        (job,) = site.rows(select(LongJob).where(LongJob.kind == "debit_run"))
        return job.state, len(pending(site)), *site.rows(files)

    with dying_workers(site, step=2, file=2) as killed_before_commit:
        # Preparing takes four commits; then come two steps, two files and the end.
        for commit, expected in (
            (3, ("preparing", 0, 0)),
            (6, ("storing", 2, 0)),
            (3, ("storing", 3, 1)),
            (2, ("storing", 3, 2)),
        ):
            assert killed_before_commit(commit)
            assert (stored(), debits_to_hand_in(site)) == (expected, [])
            site.now += long_jobs.LEASE
        assert not killed_before_commit(0)

    debits = debits_to_hand_in(site)
    assert [debit.text.split()[1] for debit in debits] == [each.number for each in customers]
    assert sorted(debit.end_to_end_id for debit in debits) == pending(site)
    assert stored() == ("done", 3, 2) and not site.rows(select(LongJobPart))

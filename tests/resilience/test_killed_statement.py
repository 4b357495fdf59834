"""`import statement` is killed in the middle, and started again."""

import signal
import subprocess
import sys
from collections import Counter
from datetime import timedelta

from sqlmodel import select

from app import auditing
from app.collection import rejects
from app.payments.models import Entry, Instruction
from app.platform.clock import local_date, system_clock
from tests.bench.town import FIRST_ACCOUNT
from tests.support import bank
from tests.support.commands import _environment, run
from tests.support.debited_town import debits_of_town, sum_of

# It dies within the transaction that books the third debit.
DYING = """
import itertools, os, signal
from app.cli.main import main
from app.collection import booking_steps, matching

booking_steps.ROOM, booking_steps.SLACK, book_sum, calls = 1, 0, matching.book_sum, itertools.count(1)

def dying(*arguments):
    book_sum(*arguments)
    if next(calls) == 3:
        os.kill(os.getpid(), signal.SIGKILL)

matching.book_sum = dying
main()
"""


def test_nothing_is_lost_or_doubled(open_site, tmp_path):
    site = open_site(today=local_date(system_clock()) - timedelta(days=60))
    debits, file = debits_of_town(site, 4), tmp_path / "auszug.xml"
    transfer = bank.Line("20.00", site.today, str(FIRST_ACCOUNT + 1))
    file.write_bytes(bank.camt(site.supplier.company.iban, [transfer, sum_of(debits), transfer]))
    site.now = system_clock()
    with site.portal.transaction() as ctx:
        rejects.review(ctx, debits[0].run_id)

    def payments():
        assert not list(auditing.findings(site.portal))
        return Counter(each.cents for each in site.rows(select(Entry).where(Entry.kind == "payment")))

    command = [sys.executable, "-c", DYING, "import", "statement", file]
    assert subprocess.run(command, env=_environment(None, site.environment), check=False).returncode == -signal.SIGKILL
    assert payments() == {-2000: 1, -9500: 2}
    again = run("import", "statement", file, **site.environment)
    assert "known      3" in again.stdout, again.stderr
    assert payments() == {-2000: 2, -9500: 4}
    assert {each.state for each in site.rows(select(Instruction))} == {"done"}

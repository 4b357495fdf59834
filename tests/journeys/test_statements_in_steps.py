"""A large statement is booked by the worker in short steps, with the same result as at once."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import pytest
from sqlmodel import select

from app import auditing
from app.accounting import closing
from app.collection import dunning, statement_jobs, statement_plan, statements
from app.collection.models import BankLine, Dunning
from app.contracts.queries import locked_contract
from app.formats.statements.reading import read_files
from app.payments.models import Entry, Instruction, PaymentRun
from app.platform import long_jobs
from app.platform.errors import Refused
from app.platform.models import LongJobPart
from app.rules.typed import Unreadable
from tests.bench.town import FIRST_ACCOUNT
from tests.support import bank
from tests.support.debited_town import debits_of_town, sum_of
from tests.support.files import take_over
from tests.support.ledgers import book_both_ways, money_in, tiny_steps

SAMPLES = Path(__file__).parents[1] / "files" / "bank"
PAYMENTS = select(Entry).where(Entry.kind == "payment")


def audited_steps(site):
    """Does the worker's job, with an audit between any two steps."""
    found = []
    long_jobs.carry_on(site.portal, lambda: bool(found.append(list(auditing.findings(site.portal)))), take_over=True)
    assert len(found) > 2
    assert not any(found), found


def camt(site, *lines):
    return bank.camt(site.supplier.company.iban, lines)


def test_the_samples_give_the_same_ledger_in_steps(site):
    take_over(site, (SAMPLES / "setup-contracts.csv").read_bytes())
    read = []
    for path in sorted(each for each in SAMPLES.iterdir() if each.is_file()):
        try:
            read += read_files(path.read_bytes())
        except Unreadable:
            continue
    outcome = book_both_ways(site.portal, read * 2)
    assert outcome["matched"] and outcome["known"] >= outcome["matched"]


def test_files_in_one_upload_are_held_against_each_other_as_if_they_came_singly(site):
    debits = debits_of_town(site, 4)
    day, account = site.today, site.supplier.company.iban
    transfer = bank.Line("20.00", day, str(FIRST_ACCOUNT + 1))
    listed = [bank.Line("95.00", day, end_to_end_id=each.end_to_end_id) for each in debits]
    back = [replace(each, euros="-95.00", reason="AM04") for each in listed[1:3]]
    files = (
        bank.status_report(listed[0].run, rejected=[(listed[0].end_to_end_id, "FF01")]),
        camt(site, sum_of(debits[1:]), transfer, transfer, bank.Line("-190.00", day, name="", reason="AM04")),
        bank.collective(account, "285.00", day, listed[1:]),
        bank.collective(account, "-190.00", day, back),
        bank.bank_csv(account, [transfer, replace(transfer, text="Etwas anderes")]),
    )
    read = [each for content in files for each in read_files(content)]
    before = money_in(site.portal)
    with tiny_steps():
        tried = statements.rehearse(site.portal, read)
    assert money_in(site.portal) == before
    with site.portal.transaction() as ctx:
        singly = sum((statements.book(ctx, [each], confirmed=True) for each in read), type(tried)())
        ctx.db.rollback()
    assert (
        book_both_ways(site.portal, read) == tried == singly == {"rejected": 1, "matched": 8, "waiting": 2, "known": 1}
    )
    lines = site.rows(select(BankLine).where(BankLine.state != "matched").order_by(BankLine.id))
    assert [(each.state, each.payment.cents) for each in lines] == [("duplicate", -19000), ("waiting", 2000)]
    assert sorted(each.cents for each in site.rows(PAYMENTS)) == [-9500] * 3 + [-2000] * 2
    assert not list(auditing.findings(site.portal))


def test_a_collective_credit_is_booked_undone_and_rejected_in_steps(site):
    debits = debits_of_town(site, 4)

    def states():
        return [each.state for each in site.rows(select(Instruction).order_by(Instruction.id))]

    def finished(page):
        assert "Schritt 2 von 2" in page.text
        audited_steps(site)
        return page.visitor.get(page.path)

    with tiny_steps():
        assert "Zugeordnet: 1." in finished(bank.upload(site, sum_of(debits))).text
        assert states() == ["done"] * 4
        line = site.staff().get(f"/verwaltung/aufgaben/payment/{site.rows(select(BankLine))[0].id}")
        waiting = finished(line.submit("Zuordnung aufheben", reason="Irrtum"))
        assert states() == ["pending"] * 4
        again = waiting.submit("Wieder automatisch zuordnen")
        assert states() == ["done"] + ["pending"] * 3
        assert "Gerade werden Umsätze" in site.staff().get(line.path).submit("Zuordnung aufheben", reason="Nein").text
        finished(finished(again).submit("Zuordnung aufheben", reason="Doch ein Irrtum"))
        report = bank.status_report(site.rows(select(PaymentRun))[0].reference, whole="FF01")
        assert "Ablehnungen der Bank: 1." in finished(bank.upload(site, content=report)).text
    assert states() == ["void"] * 4
    assert site.rows(select(PaymentRun))[0].state == "void"


def test_nobody_is_dunned_and_no_month_closed_over_half_a_statement(site):
    debits = debits_of_town(site, 2)
    back = [bank.Line("-95.00", site.today, end_to_end_id=each.end_to_end_id, reason="MD06") for each in debits]
    bank.upload(site, *back)
    site.worker.empty_outbox()
    site.post_letters()
    month = site.today.replace(day=1)
    site.wait(days=45)
    transfers = [bank.Line("95.00", debits[0].day + timedelta(days=1), str(FIRST_ACCOUNT + n)) for n in (1, 2)]
    with site.portal.transaction() as ctx:
        assert dunning.watch(ctx, 2)
        ctx.db.rollback()
    with tiny_steps():
        bank.upload(site, *transfers)
        long_jobs.carry_on(site.portal, lambda: bool(site.rows(PAYMENTS)))
    assert len(site.rows(PAYMENTS)) == 1
    with site.portal.transaction() as ctx:
        dunning.watch(ctx, 2)
        for attempt in (
            partial(dunning.take_step, ctx, locked_contract(ctx, 2), "threaten", costs={}),
            partial(statements.book, ctx, read_files(camt(site, *transfers)), confirmed=False),
        ):
            with pytest.raises(Refused, match="Gerade werden Umsätze"):
                attempt()
    assert not site.rows(select(Dunning))
    assert month in closing.close_through(site.portal, month, by="")
    assert len(site.rows(PAYMENTS)) == 2


def test_the_worker_reads_a_large_file_and_what_it_refuses_leaves_nothing(site, monkeypatch):
    monkeypatch.setattr(statement_jobs, "READ_AT_ONCE_BYTES", 10)
    line = bank.Line("10.00", site.today)
    file = {"file": ("fremd.xml", bank.camt(bank.PAYER, [line, line]))}
    page = site.staff().get("/verwaltung/bank").submit("Einlesen", files=file)
    assert "In Arbeit" in page.visitor.get("/verwaltung/bank").text
    site.worker.empty_outbox()
    assert "gehört zu einem anderen Konto" in page.visitor.get(page.path).text
    assert not site.rows(select(BankLine)) + site.rows(select(LongJobPart))
    form = page.visitor.get("/verwaltung/bank")
    assert "„fremd.xml“ wurde nicht eingelesen." in form.text
    page = form.submit("Einlesen", files=file, confirmed="yes")
    plan, rivals = statement_plan.plan, [read_files(file["file"][1])]

    def overtaken(reading, read):
        steps = list(plan(reading, read))
        if rivals:
            with site.portal.transaction() as ctx:
                statements.book(ctx, rivals.pop(), confirmed=True)
        return steps

    monkeypatch.setattr(statement_plan, "plan", overtaken)
    site.worker.empty_outbox()
    assert "Schon bekannt: 2." in page.visitor.get(page.path).text
    assert len(site.rows(select(BankLine))) == 2
    bank.upload(site, content=b"kein Auszug")
    site.worker.empty_outbox()
    assert "wurde nicht eingelesen" in page.visitor.get("/verwaltung/bank").text
    monkeypatch.undo()
    assert "wurde nicht eingelesen" not in bank.upload(site, line).text

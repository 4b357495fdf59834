"""Long jobs that wait, are interrupted or do not get on, and what happens around them."""

from datetime import timedelta

import pytest
from sqlmodel import select

from app import auditing, daily
from app.billing.models import Bill
from app.collection import dunning, run_files, statement_jobs, statement_plan
from app.collection.models import BankLine, Dunning
from app.contracts.grid_models import GridMessage
from app.contracts.models import Contract
from app.exchange import contract_import, import_steps, table_readings, tokens
from app.exchange.market import answering, uploads
from app.metering.models import Reading
from app.payments.models import Instruction, PaymentRun
from app.platform import long_jobs, tasks
from app.platform.clock import local_instant
from app.platform.errors import Refused
from app.platform.models import LongJob, LongJobPart
from tests.bench.town import FIRST_ACCOUNT, table
from tests.journeys.test_api import CONTRACT
from tests.journeys.test_large_runs import work
from tests.support import bank, market
from tests.support.billing_system import BillingSystem
from tests.support.commands import stromportal
from tests.support.debited_town import debits_of_town, sum_of
from tests.support.files import preview, take_over
from tests.support.large_runs import debits_to_hand_in, with_instalments_due
from tests.support.ordering import conclude

LEAVE_OUT = "Fehlerhafte Schritte auslassen"


def failing(monkeypatch, module, name, when, error=ZeroDivisionError):
    real = getattr(module, name)

    def faulty(*given):
        result = real(*given)
        if when(*given):
            raise error
        return result

    monkeypatch.setattr(module, name, faulty)


def open_tasks(site):
    return [task.title for task in site.rows(tasks.open_tasks())]


def test_a_stuck_import_holds_back_bills_until_an_admin_leaves_its_step_out(site, monkeypatch, tmp_path):
    take_over(site, "".join(table(3, site.today)))
    site.go_to(site.today)
    last_day = site.rows(select(Contract))[0].period_end
    site.go_to(last_day)
    site.post_letters()
    site.now = local_instant(last_day + timedelta(days=35), 10)
    content = "Zähler;Datum;Stand\n" + "\n".join(f"1EBZ{n:010d};{last_day};22700" for n in (1, 2, 3))
    monkeypatch.setattr(import_steps, "READINGS_IN_A_STEP", 1)
    page = preview(site, content, "readings").submit("Jetzt übernehmen")
    with monkeypatch.context() as faulty:
        failing(faulty, table_readings, "store_batch", lambda _ctx, batch, _report: batch[0].meter.endswith("2"))
        with pytest.raises(long_jobs.Stuck):
            work(site, steps=9)
        assert daily.run(site.portal)["long jobs finished"].failed
        assert not site.rows(select(Bill)) and len(site.rows(select(Reading).filter_by(read_date=last_day))) == 1

        site.as_environment(monkeypatch)
        (tmp_path / "a.csv").write_text(content)
        (tmp_path / "a.xml").write_bytes(bank.camt(site.supplier.company.iban, [bank.Line("1.00", site.today)]))
        for command in (("import", "statement", tmp_path / "a.xml"), ("import", "readings", tmp_path / "a.csv")):
            result = stromportal(*command)
            assert (result.exit_code, "is stuck: Import a.csv (ZeroDivisionError)" in result.output) == (1, True)
        faulty.setattr(contract_import, "ROWS_AT_ONCE", 0)
        with site.portal.transaction() as ctx:
            system = BillingSystem(site.url, tokens.issue(ctx, "ERP", ["contracts:write"]))
        with system.http:
            answer = system.http.post("/contracts", json=[CONTRACT])
        assert (answer.status_code, "is stuck" in answer.json()["detail"]) == (503, True)
        (job,) = site.rows(select(LongJob).filter_by(finished_at=None))

        assert LEAVE_OUT not in site.staff().get(f"/verwaltung/auftraege/{job.id}").text
        site.staff("admin").get(f"/verwaltung/auftraege/{job.id}").submit(LEAVE_OUT)
        long_jobs.carry_on(site.portal)
    assert site.staff().get(page.path).title == "Zum Teil übernommen"
    assert long_jobs.INCOMPLETE in open_tasks(site) and long_jobs.STUCK.title not in open_tasks(site)
    assert "Zählt 1 Schon bekannt 2" in take_over(site, content, "readings").text
    site.go_to(site.today)
    assert len(site.rows(select(Bill))) == len(site.rows(select(Reading).filter_by(read_date=last_day))) == 3


def test_a_stuck_run_goes_on_without_its_step_and_a_sum_is_not_credited_to_another_file(site, monkeypatch):
    with_instalments_due(site, 3, monkeypatch, step=1, file=1)
    job = bank.create_run(site)
    with monkeypatch.context() as faulty:
        failing(faulty, run_files, "take", lambda _ctx, _kind, ids: ids == [2])
        with pytest.raises(long_jobs.Stuck):
            work(site, steps=9)
        site.staff("admin").get(job.path).submit(LEAVE_OUT)
        work(site, steps=9)
    assert [int(each.text.split()[1]) - FIRST_ACCOUNT for each in debits_to_hand_in(site)] == [1, 3]

    # The clerk mixes the files up, and voids the one that is at the bank.
    voided, other = site.rows(select(Instruction).order_by(Instruction.id))
    site.staff().get(f"/verwaltung/aufgaben/unsent/{voided.run_id}").submit("Verwerfen")
    site.staff().get(f"/verwaltung/aufgaben/unsent/{other.run_id}").submit("Ist bei der Bank eingereicht")
    site.now = local_instant(voided.day, 10)
    assert "Zugeordnet: 0. Zu prüfen: 1." in bank.upload(site, sum_of([voided])).text
    assert [each.state for each in site.rows(select(Instruction).order_by(Instruction.id))] == ["void", "pending"]


def test_the_sum_of_a_voided_file_is_credited_to_the_one_that_replaced_it(site, monkeypatch):
    with_instalments_due(site, 2, monkeypatch, step=5, file=5)
    bank.create_run(site).submit("Verwerfen")
    voided = site.rows(select(Instruction))
    bank.collect(site)
    site.now = local_instant(voided[0].day, 10)
    assert "Zugeordnet: 1." in bank.upload(site, sum_of(voided)).text
    assert [each.balance_cents for each in site.rows(select(Contract))] == [0, 0]
    assert sorted(site.rows(select(PaymentRun.state))) == ["sent", "void"]


def test_nobody_is_dunned_while_a_statement_waits_for_the_worker(site, monkeypatch):
    (debit,) = debits_of_town(site, 1)
    bank.upload(site, bank.Line("-95.00", site.today, end_to_end_id=debit.end_to_end_id, reason="MD06"))
    site.worker.empty_outbox()
    site.post_letters()
    site.wait(days=45)
    with site.portal.transaction() as ctx:
        assert dunning.watch(ctx, 1)
        ctx.db.rollback()
    monkeypatch.setattr(statement_jobs, "READ_AT_ONCE_BYTES", 10)
    bank.upload(site, bank.Line("95.00", site.today, str(FIRST_ACCOUNT + 1)))
    with site.portal.transaction() as ctx:
        dunning.watch(ctx, 1)
        with pytest.raises(Refused, match="Gerade werden Umsätze"):
            dunning.take_step(ctx, ctx.db.get_one(Contract, 1), "threaten", costs={})
    assert not site.rows(select(Dunning))
    site.worker.empty_outbox()
    assert len(site.rows(select(BankLine))) == 2


def test_an_interrupted_command_leaves_no_job_that_seems_to_go_on(site, monkeypatch, tmp_path):
    site.as_environment(monkeypatch)
    (tmp_path / "a.xml").write_bytes(bank.camt(site.supplier.company.iban, [bank.Line("1.00", site.today)]))
    failing(monkeypatch, statement_plan, "plan", lambda *_given: True, KeyboardInterrupt)
    assert stromportal("import", "statement", tmp_path / "a.xml").exit_code
    assert "In Arbeit" not in site.staff().get("/verwaltung/bank").text
    assert not site.rows(select(LongJobPart)) + site.rows(select(BankLine))


def test_many_answers_of_the_grid_operator_are_taken_by_the_worker(site, monkeypatch):
    monkeypatch.setattr(uploads, "ROWS_IN_A_STEP", 2)
    for n in (1, 2, 3):
        point = {"meter_number": f"88000{n}", "house_number": str(n)}
        conclude(site, applicant={"email": f"k{n}@example.org"}, point=point)
    rows = [(row["Referenz"], "bestätigt", row["Termin"]) for row in market.hand_over(site)]
    shown = market.preview(site, market.answers(*rows, ("unbekannt", "bestätigt", rows[0][2])))
    job = shown.submit("Antworten übernehmen")
    assert "Schritt 1 von 2" in job.text and site.staff().get(shown.path).path == job.path
    refusal = Refused("Inzwischen nicht mehr.")
    failing(monkeypatch, answering, "take", lambda *given: given[2].reference == rows[1][0], refusal)
    work(site, steps=1)
    assert len(site.rows(select(GridMessage).filter_by(state="answered"))) == 1
    work(site, steps=9)
    done = site.staff().get(job.path)
    assert done.title == "Antworten übernommen"
    assert "Inzwischen nicht mehr." in done.text and "gibt es nicht" in done.text
    unanswered = select(GridMessage.reference).where(GridMessage.state != "answered")
    assert site.rows(unanswered) == [rows[1][0]] and not list(auditing.findings(site.portal))

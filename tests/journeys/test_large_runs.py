"""Runs that are too large for one transaction, and what people do between their steps."""

from itertools import count

from sqlmodel import select

from app.contracts.queries import locked_contract
from app.payments import ledger, payouts
from app.payments.models import Entry, Mandate, PaymentRun
from app.platform import long_jobs
from tests.support import bank
from tests.support.commands import stromportal
from tests.support.large_runs import debits_to_hand_in, pending, with_instalments_due


def work(site, *, steps):
    """Up to so many steps of storing."""
    stored = count()

    def enough():
        with site.portal.reading() as ctx:
            return bool(long_jobs.being_stored(ctx)) and next(stored) >= steps

    long_jobs.carry_on(site.portal, enough, take_over=True)


def pay(customer, cents):
    with customer.site.portal.transaction() as ctx:
        ledger.record_payment(ctx, locked_contract(ctx, customer.contract.id), cents, paid=ctx.today, text="Zahlung")


def test_a_debit_run_minds_what_customers_do_between_its_steps(site, monkeypatch, tmp_path):
    late, first, revoking, paying, changing, partly, last = with_instalments_due(site, 7, monkeypatch, step=2, file=3)
    job = bank.create_run(site)
    assert job.title == "Lastschriftdatei erstellen" and bank.create_run(site).path == job.path
    work(site, steps=1)

    assert len(pending(site)) == 2 and not debits_to_hand_in(site)
    assert "Wird gespeichert" in job.visitor.get("/verwaltung/zahllaeufe").text
    half = job.visitor.get("/verwaltung/aufgaben/unsent/1")
    too_early = job.visitor.post(half.path, {"outcome": "sent", "_token": half.value("_token")})
    assert "wird noch erstellt" in too_early.text
    assert "95,00" in first.again().visitor.get("/konto").text
    revoking.again().page("/zahlung/widerrufen").submit("Mandat widerrufen")
    new_account = {"iban": "DE02120300000000202051", "mandate_agreed": True}
    assert not changing.again().page("/zahlung/mandat").submit("Mandat erteilen", **new_account).errors
    pay(paying, 9500), pay(partly, 4000), pay(late, 9500)
    work(site, steps=9)

    assert "auf 2 Dateien verteilt" in job.visitor.get(job.path).text
    debited = {debit.text.split()[1]: int(100 * debit.amount) for debit in debits_to_hand_in(site)}
    assert debited == {late.number: 9500, first.number: 9500, partly.number: 5500, last.number: 9500}
    site.as_environment(monkeypatch)
    assert stromportal("export", "debits", "--to", tmp_path / "files").exit_code == 0
    assert len(list((tmp_path / "files").iterdir())) == 2

    # One of the first file paid after their step.
    outdated = job.visitor.get(half.path)
    assert "überholt" in outdated.text
    voiding = outdated.submit("Verwerfen")
    assert voiding.title == "Datei verwerfen"
    work(site, steps=1)
    assert len(pending(site)) == 2 and len(debits_to_hand_in(site)) == 1
    site.go_to(site.today)
    assert "Verworfen" in site.staff().get(voiding.path).text and len(pending(site)) == 1
    with site.portal.reading() as ctx:
        assert not ledger.account_of(ctx, late.contract).open_items

    site.staff().get("/verwaltung/aufgaben/unsent/2").submit("Ist bei der Bank eingereicht")
    assert site.rows(select(Mandate.contract_id).where(Mandate.last_used_date > site.today)) == [last.contract.id]
    bank.create_run(site)
    work(site, steps=9)
    assert sorted(each.count for each in site.rows(select(PaymentRun).where(PaymentRun.state != "void"))) == [1, 2]

    # The new account's mandate is too recent.
    needless = bank.create_run(site)
    work(site, steps=9)
    assert "Zurzeit ist nichts fällig" in needless.visitor.get(needless.path).text


def test_a_refund_run_is_made_and_voided_in_steps(site, monkeypatch):
    customers = with_instalments_due(site, 3, monkeypatch, step=2, file=10)
    for customer in customers:
        pay(customer, 9500 + 2000)
        with site.portal.transaction() as ctx:
            payouts.promise(ctx, locked_contract(ctx, customer.contract.id), 2000, due=ctx.today)
    job = bank.create_run(site, "Erstattungsdatei erstellen")
    work(site, steps=1)
    assert [each.contract.balance_cents for each in customers] == [0, 0, -2000] and not debits_to_hand_in(site)
    work(site, steps=9)

    page = job.visitor.get(job.path)
    assert page.click("Datei herunterladen").response.content.count(b'"EUR">20.00<') == 3
    page.submit("Verwerfen")
    work(site, steps=9)
    assert [each.contract.balance_cents for each in customers] == [-2000] * 3 and not pending(site)
    assert len(site.rows(select(Entry).where(Entry.kind == "refund"))) == 3 and not debits_to_hand_in(site)

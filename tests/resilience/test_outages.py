"""The server is killed, and the mail server and the database go away."""

import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta

import httpx
import pytest
from sqlmodel import select

from app.contracts.models import Contract
from app.metering.models import Reading
from app.ordering.models import Order
from app.platform.clock import local_date, system_clock
from app.platform.models import DailyRun, Job
from app.platform.storage.connections import connect
from tests.bench.town import FIRST_ACCOUNT, table
from tests.support.commands import served, start, url_of
from tests.support.files import take_over
from tests.support.ordering import Ordered, conclude, fill_in
from tests.support.postgres import administer
from tests.support.site import Site
from tests.support.visitor import Visitor

on_postgresql = pytest.mark.parametrize("databases", ["postgresql"], indirect=True)


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def customers_of(site, count):
    take_over(site, "".join(table(count, site.today)))
    return [
        Ordered(site, None, f"k{number}@example.org", str(FIRST_ACCOUNT + number)).again()
        for number in range(1, count + 1)
    ]


def test_what_a_killed_server_acknowledged_is_there_once_with_its_mail(open_site):
    site = open_site(today=local_date(system_clock()))
    site.now = system_clock()
    customers = customers_of(site, 50)
    forms = [
        fill_in(site, each.visitor, applicant={"email": None}, point={"meter_number": f"9{each.number}"}).filled(
            "zahlungspflichtig"
        )
        for each in customers[::10]
    ]
    forms = [
        forms[index // 10]
        if index % 10 == 0
        else each.page("/zaehlerstand").filled("Zählerstand senden", reading_total=20200)
        for index, each in enumerate(customers)
    ]
    acknowledged, counting = [], threading.Lock()

    def send(index, server, kill_at=None):
        _method, url, data = forms[index]
        try:
            response = customers[index].visitor.http.post(
                server + httpx.URL(url).path, data=data, follow_redirects=False
            )
        except httpx.TransportError:
            return
        assert response.status_code == 303
        with counting:
            acknowledged.append(index)
            if len(acknowledged) == kill_at:
                process.kill()

    def stored():
        owners = [
            *site.rows(select(Contract.customer_id).join(Order)),
            *site.rows(select(Reading.contract_id).where(Reading.source == "customer")),
        ]
        return Counter(owner - 1 for owner in owners)

    with (
        served("serve", smtp=site.smtp, stderr=subprocess.DEVNULL, **site.environment) as process,
        ThreadPoolExecutor(50) as clients,
    ):
        list(clients.map(lambda index: send(index, process.url, kill_at=20), range(50)))
    assert 20 <= len(acknowledged) < 50
    assert all(stored()[index] == 1 for index in acknowledged)

    # The others press the button again. The lease of what the dead worker held runs out.
    site.now = system_clock() + timedelta(minutes=6)
    for index in set(range(50)) - set(acknowledged):
        send(index, site.url.replace("localhost", "127.0.0.1"))
    assert stored() == Counter(range(50))
    receipts = {mail.message["Message-ID"]: mail.to for mail in site.mails() if "ist eingegangen" in mail.subject}
    assert Counter(receipts.values()) == Counter(each.email for each in customers)


@on_postgresql
def test_the_mail_server_and_then_the_database_go_away_and_come_back(site, databases, caplog):
    customer, name = conclude(site), site.portal.engine.url.database
    site.mails()
    site.smtp.stop()
    with site.worker.running():
        assert "Danke" in customer.page("/zaehlerstand").submit("Zählerstand senden", reading_total=100).text
        eventually(lambda: site.rows(select(Job).where(Job.last_error != "")))

        _method, url, data = customer.visitor.get("/widerruf").filled("Widerruf bestätigen")
        drop_all = f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
        administer(databases.server_url, f"ALTER DATABASE {name} ALLOW_CONNECTIONS false", drop_all)
        try:
            refused = customer.visitor.http.post(url, data=data)
            assert refused.status_code == 503
            assert "nicht gespeichert" in refused.text
            assert customer.visitor.get("/healthz").status == 200
            eventually(lambda: "background work failed" in caplog.text)
        finally:
            administer(databases.server_url, f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")

        assert "wirksam" in customer.visitor.post(url, data).text
        site.smtp.start()
        eventually(lambda: site.wait(minutes=1) or not site.rows(select(Job).where(Job.state == "waiting")))
    subjects = Counter(mail.subject for mail in site.smtp.mails)
    assert subjects["Ihr Zählerstand ist eingegangen"] == 1
    assert any("Widerruf" in subject for subject in subjects)


@on_postgresql
def test_two_web_processes_and_two_workers_share_one_database(databases, tmp_path):
    engine = connect(databases.new_url())
    with Site(tmp_path, engine, today=local_date(system_clock())) as site, ExitStack() as stack:
        commands = [("serve", "--no-worker", "--port", 0)] * 2 + [("worker",)] * 2
        processes = [
            stack.enter_context(start(*each, smtp=site.smtp, stderr=subprocess.PIPE, **site.environment))
            for each in commands
        ]
        for process in processes:
            stack.callback(process.terminate)
        first, second = (Visitor(url_of(process)) for process in processes[:2])
        eventually(lambda: site.rows(select(DailyRun).where(DailyRun.finished_at.is_not(None))))

        site.now = system_clock()
        customers = customers_of(site, 10)
        for each in customers:
            first.http.cookies = second.http.cookies = each.visitor.http.cookies
            _method, url, data = first.get(f"/konto/vertraege/{each.number}/zaehlerstand").filled(
                "senden", reading_total=20200
            )
            second.http.cookies = first.http.cookies
            assert "Danke" in second.post(httpx.URL(url).path, data).text
        eventually(lambda: not site.rows(select(Job).where(Job.state == "waiting")))
        assert sorted(mail.to for mail in site.smtp.mails) == sorted(each.email for each in customers)

        for process in processes:
            process.terminate()
        logs = "".join(process.stderr.read() for process in processes)
    engine.dispose()
    assert (logs.count("database migrated"), logs.count("daily run finished"), logs.count('"error"')) == (1, 1, 0)

"""`serve --workers`, with real processes."""

import multiprocessing
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from pathlib import Path

import httpx
import pytest
from sqlmodel import select

from app import daily, worker
from app.cli import processes
from app.platform.models import DailyRun
from app.web.serving.http_protocol import LONGEST_HEAD
from tests.support.commands import served, stromportal
from tests.support.site import SECRET
from tests.support.smtp import MailServer
from tests.support.visitor import Visitor

TOKEN = "fedcba9876543210" * 2


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def children(pid):
    return [int(each) for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def is_alive(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@contextmanager
def suspended(pid):
    """So that the other process answers."""
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def answer(url, *pieces):
    with closing(socket.create_connection(("127.0.0.1", httpx.URL(url).port), timeout=60)) as connection:
        with suppress(ConnectionError):
            for piece in pieces:
                connection.sendall(piece)
                time.sleep(0.002)
        return connection.recv(65536)


def test_several_processes_serve_as_one(tmp_path, monkeypatch):
    monkeypatch.setenv("STROMPORTAL_SECRET", SECRET)
    monkeypatch.setenv("STROMPORTAL_SUPPLIER", "musterstadt")
    settings = {"data": tmp_path, "operator_token": TOKEN}
    log = tmp_path / "log"

    def get(path, client="127.0.0.1"):
        return httpx.get(server.url + path, headers={"Authorization": f"Bearer {TOKEN}", "X-Forwarded-For": client})

    def counted():
        return int(re.search(r'requests_total\{[^}]*"/impressum",status="200"\} ([0-9]+)', get("/metrics").text)[1])

    with (
        MailServer() as smtp,
        log.open("w") as errors,
        served(
            "serve", "--workers", 2, smtp=smtp, stderr=errors, requests_per_minute=2, backup_dir="backups", **settings
        ) as server,
    ):
        first, second, background = eventually(lambda: len(children(server.pid)) == 3 and children(server.pid))
        eventually(lambda: "backup written" in log.read_text() and "daily run finished" in log.read_text())

        assert stromportal("staff", "add", "kim@example.org", "--data", tmp_path).exit_code == 0

        statuses = []
        for other in (first, second, first):
            with suspended(other):
                statuses.append(get("/impressum", "192.0.2.1").status_code)
        assert statuses == [200, 200, 429]
        assert get("/impressum", "192.0.2.2").status_code == 200
        assert counted() == 3

        for each in (first, background):
            os.kill(each, signal.SIGKILL)
        eventually(lambda: len({*children(server.pid)} - {first, background}) == 3)
        with suspended(second):
            assert (counted(), get("/impressum").status_code, counted()) == (3, 200, 4)
            Visitor(server.url).get("/verwaltung/anmelden").submit("Code schicken", email="kim@example.org")
        assert smtp.wait_for(1)[0].to == "kim@example.org"

        start = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"
        assert b" 200 " in answer(server.url, *(bytes([each]) for each in start + b"\r\n"))
        assert b" 400 " in answer(server.url, start + b"Cookie: " + b"x" * LONGEST_HEAD + b"\r\n\r\n")
        assert b" 400 " in answer(server.url, start + b"Cookie: ", *[b"x" * (LONGEST_HEAD // 4)] * 4)
        trailer = b"Transfer-Encoding: chunked\r\n\r\n0\r\nX-Forwarded-For: 192.0.2.1\r\n\r\n"
        assert b" 200 " in answer(server.url, start + trailer)
        offering = Visitor(server.url)
        offering.http.headers.update({"Connection": "Upgrade", "Upgrade": "h2c"})
        offering.get("/verwaltung/anmelden").submit("Code schicken", email="kim@example.org")
        assert smtp.wait_for(2)[1].to == "kim@example.org"

        last = children(server.pid)
        server.terminate()
        assert server.wait(60) == 0 and not any(map(is_alive, last))
    said = log.read_text()
    # The backup's test migrates a database of its own.
    assert [said.count(each) for each in ("database migrated", "daily run finished", "backup written")] == [2, 1, 1]
    assert said.count("is replaced") == 2 and "Traceback" not in said


SUPERVISOR = """
import os, runpy, signal, sys
def part():
    os.write(1, b"%d\\n" % os.getpid())
    signal.pause()
parts = {"one": part, "two": part} if sys.argv[2] == "well" else {"one": lambda: 1 / 0}
runpy.run_path(sys.argv[1])["supervise"](parts)
"""


def supervisor(how):
    command = [sys.executable, "-c", SUPERVISOR, processes.__file__, how]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, process_group=0)


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)])
def test_no_process_outlives_ctrl_c_or_a_killed_parent(send, number):
    with supervisor("well") as parent:
        parts = [int(parent.stdout.readline()) for _ in range(2)]
        send(parent.pid, number)
        eventually(lambda: not any(map(is_alive, parts)))
        assert parent.wait(60) == (0 if number == signal.SIGINT else -number)


def test_mail_that_one_process_queues_wakes_the_worker_in_another():
    bell = processes.Bell()
    ringer = multiprocessing.get_context("fork").Process(target=bell.set)
    ringer.start()
    ringer.join()
    assert not bell.is_set()
    bell.listen()
    assert bell.wait(60)


def test_a_process_that_cannot_start_and_a_wrong_count_are_errors():
    with supervisor("failing") as parent:
        assert "fails at each start" in parent.communicate(timeout=60)[1]
    assert stromportal("serve", "--workers", 0).exit_code == 2


def test_the_daily_run_is_held_while_it_lasts_and_free_soon_after_a_kill(site, monkeypatch):
    monkeypatch.setattr(worker, "DAILY_RENEW_SECONDS", 0.01)
    rival, runs = worker.Worker(site.portal), []

    def lease():
        return site.rows(select(DailyRun))[0].leased_until - site.now

    def run(_portal):
        runs.append(lease())
        if len(runs) == 1:
            site.now += timedelta(hours=3)
            eventually(lambda: lease() > timedelta(0))
            rival.run_daily_if_due()
            assert len(runs) == 1
        return {"step": daily.Outcome(failed=len(runs) == 1)}

    monkeypatch.setattr(daily, "run", run)
    site.worker.run_daily_if_due()
    # One that failed is tried again after an hour, and one that finished is not.
    for minutes, count in ((59, 1), (1, 2), (61, 2)):
        site.now += timedelta(minutes=minutes)
        rival.run_daily_if_due()
        assert len(runs) == count
    assert max(runs) <= timedelta(minutes=2)

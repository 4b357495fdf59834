import multiprocessing
import os
import sqlite3
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from app.platform.storage import write_ahead_log, write_queue
from app.platform.storage.connections import connected
from app.platform.storage.write_queue import WriteQueue


@pytest.fixture
def database(tmp_path):
    path = tmp_path / "portal.db"
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE turns (who)")
    return path


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def write(engine, who):
    with engine.begin() as db:
        db.exec_driver_sql("INSERT INTO turns VALUES (?)", (who,))


def _announcing(say):
    """Calls `say` whenever a writer has taken its place behind others."""
    lock = WriteQueue._lock

    def announce(queue, first, last):
        locked = lock(queue, first, last)
        if first == last:
            say()
        return locked

    return announce


def _other_process(database, pipe):
    write_queue.OVERTAKE_AFTER_SECONDS = 60
    WriteQueue._lock = _announcing(lambda: pipe.send("waiting"))
    with connected(f"sqlite:///{database}") as engine:
        while who := pipe.recv():
            threading.Thread(target=write, args=(engine, who)).start()


def test_writers_of_all_threads_and_processes_have_their_turns_as_they_came(database, monkeypatch):
    processes, waiting = multiprocessing.get_context("fork"), threading.Semaphore(0)
    pipes = {name: processes.Pipe() for name in ("other", "killed")}
    others = {name: processes.Process(target=_other_process, args=(database, pipes[name][1])) for name in pipes}
    for each in others.values():
        each.start()
    monkeypatch.setattr(write_queue, "OVERTAKE_AFTER_SECONDS", 60)
    monkeypatch.setattr(WriteQueue, "_lock", _announcing(waiting.release))
    came = ["other 1", "here 1", "killed 1", "other 2", "other 3", "here 2", "other 4"]
    try:
        with connected(f"sqlite:///{database}") as engine:
            with engine.begin():
                for who in came:
                    if (place := who.split()[0]) == "here":
                        threading.Thread(target=write, args=(engine, who)).start()
                        assert waiting.acquire(timeout=60)
                    else:
                        pipes[place][0].send(who)
                        assert pipes[place][0].poll(60) and pipes[place][0].recv()
                others["killed"].kill()
                others["killed"].join()
            write(engine, "the run's next step")
            with engine.connect() as db:
                wrote = db.exec_driver_sql("SELECT who FROM turns ORDER BY rowid").scalars().all()
    finally:
        for each in others.values():
            each.kill()
    assert wrote == [*(who for who in came if who != "killed 1"), "the run's next step"]


def test_a_writer_that_gives_up_holds_up_nobody(database):
    queue = WriteQueue(database)
    first = queue.join(1)
    assert queue.join(0.01) is None
    queue.leave(first)
    assert queue.join(0.01) > first


def _suspended_in_line(database, pipe):
    queue = WriteQueue(database)
    pipe.send(queue.join(1))
    pipe.recv()


def test_a_suspended_process_holds_up_only_those_who_came_soon_after_it(database, monkeypatch):
    processes = multiprocessing.get_context("fork")
    here, there = processes.Pipe()
    other = processes.Process(target=_suspended_in_line, args=(database, there))
    other.start()
    try:
        later = here.recv() + (write_queue.OVERTAKE_AFTER_SECONDS + 1) * 10**9
        clock = SimpleNamespace(monotonic=lambda: later / 1e9, monotonic_ns=lambda: later, sleep=_must_not_wait)
        monkeypatch.setattr(write_queue, "time", clock)
        assert WriteQueue(database).join(30) == later
    finally:
        other.kill()


def _must_not_wait(_seconds):
    raise AssertionError("waits behind a writer that will not come")


def test_whoever_may_write_the_database_may_queue_for_it(database):
    database.chmod(0o660)
    umask = os.umask(0o077)
    try:
        WriteQueue(database).join(1)
    finally:
        os.umask(umask)
    assert database.with_name("portal.db-queue").stat().st_mode & 0o777 == 0o660


def test_the_log_that_grew_during_a_long_read_is_not_left_to_the_next_writer(database, monkeypatch):
    monkeypatch.setattr(write_ahead_log, "LOOK_EVERY_SECONDS", 0)
    log, large = database.with_name("portal.db-wal"), bytes(write_ahead_log.KEPT_BYTES + 2**20)
    with connected(f"sqlite:///{database}") as engine:
        with monkeypatch.context() as patched:
            patched.setattr(write_ahead_log.WriteAheadLog, "keep_short", lambda _self: None)
            with engine.execution_options(reading=True).connect() as backup:
                backup.exec_driver_sql("SELECT * FROM turns").all()
                write(engine, large)
            write(engine, "a customer")
        assert database.stat().st_size < len(large) < log.stat().st_size
        until(lambda: write(engine, "more customers") or log.stat().st_size <= write_ahead_log.KEPT_BYTES)
        assert database.stat().st_size > len(large)

"""The steps of a long job, with a kind of work that adds numbers to a counter."""

from datetime import timedelta

import pytest
from psycopg.errors import DeadlockDetected
from sqlalchemy.exc import OperationalError
from sqlmodel import select

from app.platform import long_jobs
from app.platform.context import SYSTEM
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.models import Counter, LongJob, LongJobPart


class Killed(BaseException):
    """Nothing catches it, as nothing catches a kill."""


@pytest.fixture
def work(monkeypatch):
    """`work.meddle[n]` runs once while part n is prepared, and `work.meddle[-n]` while it is stored."""
    monkeypatch.setattr(long_jobs, "KINDS", dict(long_jobs.KINDS))
    meddle = {}

    def prepare(portal, job, note):
        for number in job.arguments["numbers"]:
            meddle.pop(number, lambda: None)()
            yield number

    def store(ctx, job, number):
        next_number(ctx, "sum", by=number)
        job.result = {"stored": [*job.result.get("stored", []), number]}
        meddle.pop(-number, lambda: None)()

    work = long_jobs.Work("adding", "Addieren", int, prepare, store)
    vars(work)["meddle"] = meddle
    return work


def raising(error):
    def meddle():
        raise error

    return meddle


def order(site, work, *numbers):
    with site.portal.transaction() as ctx:
        return work.order(ctx, {"numbers": numbers}).id


def seen(site, job_id):
    with site.portal.reading() as ctx:
        counter, parts = ctx.db.get(Counter, "sum"), ctx.db.exec(select(LongJobPart)).all()
        return ctx.db.get(LongJob, job_id).state, counter.value if counter else 0, len(parts)


def test_a_job_that_is_killed_twice_stores_each_part_once(site, work):
    job_id = order(site, work, 1, 10, 100)
    work.meddle.update({100: raising(Killed), -10: raising(Killed)})
    for expected in (("preparing", 0, 2), ("storing", 1, 4)):
        with pytest.raises(Killed):
            long_jobs.carry_on(site.portal)
        long_jobs.carry_on(site.portal)
        assert seen(site, job_id) == expected, "and no other worker takes it while the lease lasts"
        site.now += long_jobs.LEASE + timedelta(seconds=1)
    long_jobs.carry_on(site.portal)
    assert seen(site, job_id) == ("done", 111, 0)


def test_a_refusal_changes_nothing_and_holds_up_no_other_job(site, work):
    refused, other = order(site, work, 1, 10), order(site, work, 100)
    work.meddle[10] = raising(Refused("Nein."))
    long_jobs.carry_on(site.portal)
    assert (seen(site, refused), seen(site, other)) == (("failed", 100, 0), ("done", 100, 0))


def test_of_two_workers_that_prepare_one_job_only_one_stores_it(site, work):
    job_id = order(site, work, 1, 10, 100)
    work.meddle[10] = lambda: long_jobs.carry_on(site.portal, take_over=True)
    long_jobs.carry_on(site.portal)
    assert seen(site, job_id) == ("done", 111, 0)


def test_a_step_that_loses_a_deadlock_is_tried_again_at_once(site, work):
    job_id = order(site, work, 1, 10)
    work.meddle[-10] = raising(OperationalError("", None, DeadlockDetected()))
    long_jobs.carry_on(site.portal)
    assert seen(site, job_id) == ("done", 11, 0)


def test_a_job_that_kills_every_worker_is_given_up(site, work):
    job_id = order(site, work, 1, 10)
    for _attempt in range(long_jobs.MOST_ATTEMPTS):
        work.meddle[10] = raising(Killed)
        with pytest.raises(Killed):
            long_jobs.carry_on(site.portal, take_over=True)
    long_jobs.carry_on(site.portal, take_over=True)
    assert seen(site, job_id) == ("failed", 0, 0)


def test_a_stuck_job_calls_staff_and_the_next_command_finishes_it_first(site, work):
    job_id = order(site, work, 1, 10)
    work.meddle[-10] = raising(OSError("disk full"))
    with pytest.raises(RuntimeError, match="stuck"):
        long_jobs.carry_on(site.portal)
    with site.portal.reading() as ctx:
        assert long_jobs.STUCK.is_open(ctx, job_id)
    assert work.run(site.portal, SYSTEM, {"numbers": [100]}).result == {"stored": [100]}
    assert seen(site, job_id) == ("done", 111, 0)
    with site.portal.reading() as ctx:
        assert not long_jobs.STUCK.is_open(ctx, job_id)


def test_what_a_killed_command_had_prepared_is_never_stored(site, work):
    work.meddle[10] = raising(Killed)
    with pytest.raises(Killed):
        work.run(site.portal, SYSTEM, {"numbers": [1, 10]})
    with site.portal.reading() as ctx:
        (job_id,) = [job.id for job in long_jobs.open_jobs(ctx)]
    site.now += timedelta(hours=2)
    long_jobs.carry_on(site.portal)
    with site.portal.transaction() as ctx:
        long_jobs.erase_old(ctx)
    assert seen(site, job_id) == ("failed", 0, 0)


def test_staff_see_why_a_job_does_not_get_on(site, work):
    clerk, stuck, refused = site.staff(), order(site, work, 1, 10), order(site, work, 100)
    assert "sobald er an der Reihe ist" in clerk.get(f"/verwaltung/auftraege/{stuck}").text
    site.now += long_jobs.LEASE
    assert "sobald der Worker läuft" in clerk.get(f"/verwaltung/auftraege/{stuck}").text
    work.meddle.update({-10: raising(OSError("disk full")), 100: raising(Refused("Die Datei ist leer."))})
    with pytest.raises(RuntimeError, match="stuck"):
        long_jobs.carry_on(site.portal)
    assert "Fehler auf (OSError)" in clerk.get("/verwaltung").click("Ein Auftrag kommt nicht weiter").text
    long_jobs.carry_on(site.portal, take_over=True)
    assert "Erledigt" in clerk.get(f"/verwaltung/auftraege/{stuck}").text
    assert "Die Datei ist leer." in clerk.get(f"/verwaltung/auftraege/{refused}").text

"""The kinds of step in the daily run, with work that adds numbers to a counter."""

from datetime import timedelta

import pytest
from sqlmodel import select, update

from app.access import housekeeping
from app.platform import long_jobs, steps
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.models import Counter, Tally
from app.platform.steps import Each, Many, Outcome, Sweep, take_all
from app.platform.sweeps import InPortions, Part
from tests.platform.test_long_jobs import Killed, order, raising, seen, work  # noqa: F401
from tests.support.statements import watching


def total(site):
    return site.rows(select(Counter.value).where(Counter.name == "sum"))


def test_rows_share_a_commit_on_sqlite_and_one_that_fails_or_is_refused_stops_no_other(site, monkeypatch):
    monkeypatch.setattr(steps, "TURN_SECONDS", 600)
    troubles = {10: Refused("Nein."), 1000: ZeroDivisionError()}

    def add(ctx, number):
        next_number(ctx, "sum", by=number)
        if number in troubles:
            raise troubles[number]
        return number != 0

    with watching(site.portal) as used:
        assert Many(lambda ctx: [1, 0, 10, 100, 1000, 10_000, 100_000], add)(site.portal) == Outcome(done=4, failed=1)
    assert total(site) == [110_101]
    assert used.commits == (4 if site.portal.engine.dialect.name == "sqlite" else 5)


def test_a_step_sees_what_the_one_before_it_has_written(site):
    def sums(ctx):
        return ctx.db.exec(select(Counter.value).where(Counter.name == "sum")).all()

    def add(ctx, number):
        next_number(ctx, "sum", by=number)

    doubling = Each(sums, add)
    take_all(site.portal, {"idle": doubling, "one": Sweep(lambda ctx: add(ctx, 1)), "two": doubling, "four": doubling})
    assert total(site) == [4]


def test_a_sweep_erases_in_portions_and_spares_a_row_that_was_renewed_since_it_looked(site):
    with site.portal.transaction() as ctx:
        ctx.db.add_all(Tally(key=f"k{n}", count=1, expires_at=ctx.now - timedelta(1)) for n in range(30))
        (tallies,) = (part for part in housekeeping.erase_expired.parts if part.due(ctx))

    def found_and_then_renewed(ctx):
        found = tallies.due(ctx)
        with site.portal.transaction() as other:
            other.db.exec(update(Tally).where(Tally.key == "k17").values(expires_at=other.now + timedelta(1)))
        return found

    with watching(site.portal) as used:
        assert Sweep(InPortions(Part(found_and_then_renewed, tallies.do)))(site.portal) == Outcome(done=29)
    assert site.rows(select(Tally.key)) == ["k17"]
    assert used.commits >= 4


@pytest.mark.parametrize(("stuck", "expected"), [(False, [0, 11]), (True, [0, 1])])
def test_a_long_job_that_is_accepted_between_two_rows_is_finished_first_unless_it_is_stuck(
    site,
    work,  # noqa: F811
    monkeypatch,
    stuck,
    expected,
):
    job_id, sums = order(site, work, 1, 10), []
    work.meddle[-10] = raising(Killed)

    def accept_and_die(_portal):
        with pytest.raises(Killed):
            long_jobs.carry_on(site.portal)
        work.meddle.update({-10: raising(ZeroDivisionError)} if stuck else {})

    meddling = iter([accept_and_die])

    def between_rows(portal):
        next(meddling, lambda _portal: None)(portal)

    monkeypatch.setattr(type(site.portal), "let_others_write", between_rows)
    step = Each(lambda ctx: [1, 2], lambda ctx, _row: sums.append(next_number(ctx, "sum", by=0)))
    assert step(site.portal) == Outcome(done=2)
    assert sums == expected
    assert seen(site, job_id)[0] == ("storing" if stuck else "done")

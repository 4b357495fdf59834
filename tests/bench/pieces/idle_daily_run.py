"""A daily run that finds nothing to do. The part `audit` has it on a town with a year of debits and bills."""

from app import daily


def set_up(town):
    daily.run(town.open_on_its_day())


def work(town):
    outcomes = daily.run(town.open_on_its_day())
    assert not any(outcome.failed for outcome in outcomes.values()), outcomes
    return ", ".join(f"{name}: {outcome.done}" for name, outcome in outcomes.items() if outcome.done)

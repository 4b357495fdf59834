"""The long simulations with every example supplier. `make test` has them with fewer."""

import random

import pytest

from app.supplier.loading import example_names
from tests.stories.life import live
from tests.stories.world import World
from tests.support.demo import stages_in_the_demo
from tests.support.years import FIRST_DAY, supply


@pytest.mark.parametrize("supplier", example_names())
def test_each_suppliers_bills_keep_their_deadlines(sqlite, tmp_path, supplier):
    # A deadline that holds with missed runs holds with all of them, so one supplier shows the daily ones.
    step = 1 if supplier == "musterstadt" else 4
    with sqlite.borrowed() as engine:
        supply(World(engine, tmp_path, supplier, FIRST_DAY), random.Random(supplier), days=430, busy_step=step)


@pytest.mark.parametrize("supplier", example_names())
def test_the_demo_can_be_built_for_any_supplier(tmp_path, supplier):
    assert stages_in_the_demo(tmp_path, supplier) >= {"supplied", "upcoming"}


@pytest.mark.parametrize("supplier", example_names())
def test_every_kwh_and_every_cent_is_billed_once(sqlite, supplier):
    assert live(sqlite, supplier, lives=1, seed=1)["lives"] == 1

"""The daily run alone bills each day of supply in time. The untidy lives are in `tests/stories`."""

import random

from tests.stories.world import World
from tests.support.years import FIRST_DAY, supply


def test_three_years_of_mostly_missed_runs_on_postgresql(postgresql, tmp_path):
    with postgresql.borrowed() as engine:
        supply(World(engine, tmp_path, "musterstadt", FIRST_DAY), random.Random(3), days=1096, busy_step=5)

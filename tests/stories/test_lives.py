"""A seeded life with three unlike suppliers. The sweeps have one with each, and `make stories` lives many more."""

import pytest

from tests.stories.life import live

LIVES = 1


@pytest.mark.parametrize("supplier", ["musterstadt", "bad-lauterberg", "hammelburg"])
def test_every_kwh_and_every_cent_is_billed_once(sqlite, supplier):
    assert live(sqlite, supplier, lives=LIVES, seed=1)["lives"] == LIVES

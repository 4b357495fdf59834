"""A few seeded lives with each example supplier. `make stories` lives many more."""

import pytest

from app.supplier.loading import example_names
from tests.stories.life import live

LIVES = 1


@pytest.mark.parametrize("supplier", example_names())
def test_every_kwh_and_every_cent_is_billed_once(sqlite, supplier):
    assert live(sqlite, supplier, lives=LIVES, seed=1)["lives"] == LIVES

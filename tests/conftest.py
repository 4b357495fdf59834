import os
from contextlib import ExitStack
from itertools import count

import pytest
from hypothesis import settings

from tests.support.site import Site

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("STROMPORTAL_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def open_site(tmp_path):
    """Starts a portal for a supplier: an example's name, or a file."""
    numbers = count()
    with ExitStack() as stack:

        def start(supplier="musterstadt", *, folder=None, **options):
            folder = folder or tmp_path / f"site{next(numbers)}"
            folder.mkdir(exist_ok=True)
            return stack.enter_context(Site(folder, supplier, **options))

        yield start


@pytest.fixture
def site(open_site):
    return open_site()

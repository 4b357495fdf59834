"""Every test that opens a site runs twice, on SQLite and on PostgreSQL, unless `--one-database` picks one for each."""

import gc
import os
import re
import zlib
from contextlib import ExitStack
from itertools import count

import pytest
from hypothesis import settings

from tests.support.databases import Databases
from tests.support.postgres import running_postgres
from tests.support.remembering import remembered_work
from tests.support.site import Site

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    # Each has its own imports, caches and PostgreSQL, so one more than the cores costs more than it gains.
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count(), 8)


def pytest_addoption(parser):
    parser.addoption("--one-database", action="store_true", help="Give each journey one kind of database, by its name.")
    parser.addoption("--no-shortcuts", action="store_true", help="Walk every order through the pages, in each test.")


def pytest_generate_tests(metafunc):
    kinds, test = ["sqlite", "postgresql"], metafunc.definition
    has_chosen = any(mark.args[0] == "databases" for mark in test.iter_markers("parametrize"))
    if "databases" not in metafunc.fixturenames or has_chosen:
        return
    # Locks, copies and migrations are where the two differ.
    if metafunc.config.getoption("one_database") and test.path.parent.name != "resilience":
        kinds = [kinds[zlib.crc32(test.name.encode()) % 16 == 0]]
    metafunc.parametrize("databases", kinds, indirect=True)


def pytest_configure():
    gc.set_threshold(100_000)


def pytest_collection_modifyitems(items):
    """The long ones first, so that no worker is left alone with them at the end."""
    items.sort(
        key=lambda item: not re.search("three_years|test_processes|test_demo|test_outages|test_lives", item.nodeid)
    )


def pytest_collection_finish():
    # What was imported lives to the end; the collector need not walk it again and again.
    gc.freeze()


@pytest.fixture(autouse=True)
def no_outside_settings():
    with pytest.MonkeyPatch.context() as environment:
        for name in [name for name in os.environ if name.startswith("STROMPORTAL_")]:
            environment.delenv(name)
        yield


@pytest.fixture(scope="session", autouse=True)
def same_work_is_done_once(pytestconfig, tmp_path_factory):
    kept = getattr(pytestconfig, "cache", None)
    with remembered_work(kept.mkdir("templates") if kept else tmp_path_factory.mktemp("templates")):
        yield


@pytest.fixture(scope="session")
def sqlite(tmp_path_factory):
    return Databases(tmp_path_factory.mktemp("databases"))


@pytest.fixture(scope="session")
def postgresql():
    with running_postgres() as url:
        yield Databases(None, url)


@pytest.fixture
def databases(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def open_site(request, tmp_path, databases):
    """Starts a portal for a supplier: an example's name, or a file. The same `folder` gives the same database."""
    numbers, engines = count(), {}
    # A test that changes the code or reads the log must see every step happen.
    shortcuts = not (request.config.getoption("no_shortcuts") or {"monkeypatch", "caplog"} & {*request.fixturenames})
    with ExitStack() as stack:

        def start(supplier="musterstadt", *, folder=None, **options):
            folder = folder or tmp_path / f"site{next(numbers)}"
            folder.mkdir(exist_ok=True)
            if folder not in engines:
                engines[folder] = stack.enter_context(databases.borrowed())
            return stack.enter_context(Site(folder, engines[folder], supplier, shortcuts=shortcuts, **options))

        yield start


@pytest.fixture
def site(open_site):
    return open_site()

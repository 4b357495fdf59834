import pytest

from tests.browser.chromium import Phone, launch


@pytest.fixture(scope="session")
def chromium():
    with launch() as browser:
        yield browser


@pytest.fixture
def phone(chromium):
    """Opens a 360 px browser. Any error in its console, a CSP violation included, fails the test."""
    opened = []

    def open_phone(url, **options):
        opened.append(Phone(chromium, url, **options))
        return opened[-1]

    yield open_phone
    for each in opened:
        each.context.close()
    assert [problem for each in opened for problem in each.problems] == []

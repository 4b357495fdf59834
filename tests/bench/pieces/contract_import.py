"""The town's contracts, through the command."""

from tests.support.commands import start


def work(town):
    with start("import", "contracts", town.file, **town.environment) as process:
        printed, _errors = process.communicate()
    assert process.returncode == 0, printed

"""The town's contracts, through the command."""

from tests.support.commands import start


def run_import(town, kind, file):
    """Gives the outcome as the command prints it."""
    with start("import", kind, file, **town.environment) as process:
        printed, _errors = process.communicate()
    assert process.returncode == 0, printed
    return printed.splitlines()[-1]


def work(town):
    return run_import(town, "contracts", town.file)

"""The town's contracts again, each with another yearly use, through the command."""

from tests.bench.pieces.contract_import import run_import


def set_up(town):
    with town.file.open(encoding="utf-8") as old, town.file.with_suffix(".new.csv").open("w", encoding="utf-8") as new:
        new.writelines(line.replace(";3000;95,00;", ";3100;95,00;") for line in old)


def work(town):
    return run_import(town, "contracts", town.file.with_suffix(".new.csv"))

"""Two readings for each meter of the town, through the command."""

from datetime import timedelta

from tests.bench.batches import BYSTANDERS
from tests.bench.pieces.contract_import import run_import


def set_up(town):
    with town.file.with_suffix(".readings.csv").open("w", encoding="utf-8") as file:
        file.write("Zählernummer;Ablesedatum;Zählerstand\n")
        for days_ago in (20, 10):
            day, kwh = town.today - timedelta(days=days_ago), 20_240 - 8 * days_ago
            file.writelines(f"1EBZ{number:010d};{day};{kwh}\n" for number in range(BYSTANDERS + 1, town.count + 1))


def work(town):
    return run_import(town, "readings", town.file.with_suffix(".readings.csv"))

import csv
from pathlib import Path


def cases(name):
    with (Path(__file__).parents[1] / "cases" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))

"""`make bench`. docs/speed.md explains the figures."""

import argparse
import multiprocessing
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.bench import audit, batches, billing_run, close, curves, dynamic, lighthouse, lists, pages, rush
from tests.bench.town import Town
from tests.support.databases import Databases
from tests.support.postgres import running_postgres

PARTS = ("pages", "lists", "lighthouse", "billing", "batches", "rush", "audit", "close", "curves", "dynamic")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--contracts", type=int, nargs="+", default=(10_000, 100_000))
    parser.add_argument("--piece", choices=batches.pieces(), action="append", help="of the part `batches`")
    parser.add_argument("--bills", type=int, nargs="+", default=(1000, 10_000))
    parser.add_argument("--meters", type=int, nargs="+", default=(100, 1000))
    parser.add_argument("--seconds", type=int, default=120, help="after which the part `rush` stops")
    parser.add_argument("--workers", type=int, nargs="+", default=(1, 2), help="of `serve` in the part `rush`")
    parser.add_argument("--postgresql", action="store_true")
    options = parser.parse_args()
    parts = options.only or PARTS

    with (
        TemporaryDirectory() as name,
        running_postgres(durable=True) if options.postgresql else nullcontext() as server,
    ):
        folder = Path(name)
        databases = Databases(folder, server)
        counts = options.contracts if {"pages", "lists"} & {*parts} else [10] if "lighthouse" in parts else []
        towns = [Town(folder, databases.new_url(), count) for count in counts]
        for town in towns:
            print("import of {} contracts: {:.1f} s, peak {:.0f} MB".format(town.count, *town.import_contracts()))
            town.open()
        if "pages" in parts:
            pages.measure(*towns)
        if "lighthouse" in parts:
            lighthouse.measure(towns[0])
        if "lists" in parts:
            lists.measure(*towns)
        for bills in options.bills if "billing" in parts else ():
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                pool.apply(billing_run.measure, (folder, databases.new_url(), bills))
        for count in options.contracts if "batches" in parts else ():
            batches.measure(folder, databases.new_url(), count, options.piece)
        for count, workers in product(options.contracts, options.workers) if "rush" in parts else ():
            rush.measure(folder, databases.new_url(), count, seconds=options.seconds, workers=workers)
        for count in options.contracts if "audit" in parts else ():
            audit.measure(folder, databases.new_url(), count)
        for count in options.contracts if "close" in parts else ():
            close.measure(folder, databases.new_url(), count)
        for count in options.meters if "curves" in parts else ():
            curves.measure(folder, databases.new_url(), count)
        if "dynamic" in parts:
            dynamic.measure(folder, databases, options.bills[0])


if __name__ == "__main__":
    main()

"""`make stories`: many lives with each example supplier."""

import argparse
import secrets
import tempfile
from pathlib import Path

from app.supplier.loading import example_names
from tests.stories.life import live
from tests.support.databases import Databases

parser = argparse.ArgumentParser(prog="python -m tests.stories", description=__doc__)
parser.add_argument("--lives", type=int, default=50, help="for each supplier")
parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="the same seed gives the same lives")
parser.add_argument("--supplier", choices=example_names(), action="append")
parser.add_argument("--shrink", action="store_true", help="spend up to five minutes on making a failing life short")
options = parser.parse_args()

with tempfile.TemporaryDirectory() as folder:
    databases = Databases(Path(folder))
    for supplier in options.supplier or example_names():
        print(f"{supplier}, seed {options.seed}: ", end="", flush=True)
        tally = live(databases, supplier, lives=options.lives, seed=options.seed, shrink=options.shrink)
        print(f"{tally['lives']} lives with {tally['events']} events")

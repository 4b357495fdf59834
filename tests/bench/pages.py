"""The portal's pages and their baselines, in turn, in rounds, so that a slow minute hits all alike."""

import os
import random
import re
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import quote

from tests.bench import load
from tests.bench.load import Result, request
from tests.bench.town import FIRST_ACCOUNT, surname
from tests.support.commands import served, url_of

ROUNDS, REQUESTS = 10, 400
TARGETS = {"tariff calculator": 0.7, "account overview": 0.7, "sending a reading": 0.45, "staff search": None}


@contextmanager
def baseline(url):
    with subprocess.Popen(
        [sys.executable, "-m", "tests.bench.baseline", url], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            process.url = url_of(process)
            yield process
        finally:
            process.terminate()


def portal(town):
    return served("serve", "--no-worker", stderr=subprocess.DEVNULL, **town.environment)


def peak_mb(process):
    return int(re.search(r"VmHWM:\s+([0-9]+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024


def _cpu_seconds(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _run(server, requests):
    """With the CPU time of the web process, which other work on the machine moves less than it does the rate."""
    before = _cpu_seconds(server)
    result = load.run(server.url, requests)
    result.cpu_seconds = _cpu_seconds(server) - before
    return result


def _work(town, numbers, chance):
    """For each kind of work: the portal's requests and the baseline's. No customer comes twice."""
    clerk, quantities = town.sign_in(numbers), [chance.randrange(500, 10_000) for _ in numbers]
    searches = [
        chance.choice((surname(each), f"{FIRST_ACCOUNT + each}", f"1EBZ{each:010d}", f"{surname(each % 700)}weg 3"))
        for each in numbers
    ]
    return {
        "tariff calculator": (
            [request(f"/?postcode=12345&kwh={kwh}") for kwh in quantities],
            [request(f"/?kwh={kwh}") for kwh in quantities],
        ),
        "account overview": (
            [request("/konto", f"customer={each}") for each in numbers],
            [request(f"/five/{each}") for each in numbers],
        ),
        "sending a reading": (
            list(map(town.reading, numbers)),
            [request(f"/insert/{each}", form={"reading_total": 1}) for each in numbers],
        ),
        "staff search": ([request(f"/verwaltung/vertraege?q={quote(text)}", clerk) for text in searches], None),
    }


def measure(small, large):
    chance, results = random.Random(1), defaultdict(lambda: Result([], 0))
    with ExitStack() as stack:
        servers = {town: stack.enter_context(portal(town)) for town in (small, large)}
        bare = stack.enter_context(baseline(large.environment["database_url"]))
        customers = {town: chance.sample(range(1, town.count + 1), (ROUNDS + 1) * REQUESTS) for town in servers}
        for turn in range(ROUNDS + 1):
            for town, server in servers.items():
                for name, (own, plain) in _work(town, customers[town][turn :: ROUNDS + 1], chance).items():
                    runs = {town: _run(server, own)} | ({"bare": _run(bare, plain)} if plain and town is large else {})
                    # The first round warms up.
                    for who, result in runs.items() if turn else ():
                        results[name, who] += result
        memory = peak_mb(servers[large])

    print(f"\n{'':18} {'req/s':>6} {'bare':>6} {'ratio':>6} {'target':>6}   p95 ms, {small.count} and {large.count}")
    for name, target in TARGETS.items():
        own, few = results[name, large], results[name, small]
        against = (
            f"{results[name, 'bare'].rate:6.0f} {own.rate / results[name, 'bare'].rate:6.2f} {target:6}"
            if target
            else " " * 20
        )
        print(
            f"{name:18} {own.rate:6.0f} {against}   "
            f"{few.p95_ms:.0f}, {own.p95_ms:.0f}: {own.p95_ms / few.p95_ms:.2f} x (target 1.2)"
        )
    for name in filter(TARGETS.get, TARGETS):
        own, plain = results[name, large].cpu_ms, results[name, "bare"].cpu_ms
        print(f"{name:18} {own:.2f} ms of the web process's CPU each, bare {plain:.2f}: {plain / own:.2f}")
    print(f"web process: {memory:.0f} MB at its peak (target 150)")

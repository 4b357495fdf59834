"""A load generator that costs little itself: keep-alive connections, and requests that are bytes already."""

import asyncio
import re
import time
from dataclasses import dataclass
from urllib.parse import urlencode

CONNECTIONS = 8


@dataclass
class Result:
    latencies: list
    seconds: float
    cpu_seconds: float = 0

    @property
    def rate(self):
        return len(self.latencies) / self.seconds

    @property
    def p95_ms(self):
        return 1000 * sorted(self.latencies)[int(0.95 * len(self.latencies))]

    @property
    def cpu_ms(self):
        return 1000 * self.cpu_seconds / len(self.latencies)

    def __add__(self, other):
        return Result(
            self.latencies + other.latencies, self.seconds + other.seconds, self.cpu_seconds + other.cpu_seconds
        )


def request(path, cookie="", form=None):
    body = urlencode(form or {})
    return (
        f"{'POST' if form else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\nAccept-Encoding: gzip\r\n"
        f"Cookie: {cookie}\r\n"
        f"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ).encode()


def run(url, requests, *, connections=CONNECTIONS, pause=0):
    """Sends each once. Any answer but the page, or for a form the way to its receipt, stops the benchmark."""
    latencies, remaining = [], iter(requests)

    async def client():
        reader, writer = await asyncio.open_connection("127.0.0.1", int(url.rpartition(":")[2]))
        for each in remaining:
            started = time.perf_counter()
            writer.write(each)
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(re.search(rb"content-length: ([0-9]+)", head)[1]))
            latencies.append(time.perf_counter() - started)
            assert head[9:12] == (b"303" if each.startswith(b"POST") else b"200") and b"anmelden" not in head, head
            await asyncio.sleep(pause)
        writer.close()

    async def all_clients():
        await asyncio.gather(*(client() for _ in range(connections)))

    started = time.perf_counter()
    asyncio.run(all_clients())
    return Result(latencies, time.perf_counter() - started)

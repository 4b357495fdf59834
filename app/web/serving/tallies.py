"""Requests and their seconds since `serve` started, in memory that its processes share."""

import json
import mmap
from collections import Counter

# Method, route and status.
Key = tuple[str, str, int]

MOST_KEYS = 8192
_KEY_BYTES = 256


class Tallies:
    """Each process writes to a place of its own, so none needs a lock. One that replaces another counts on there."""

    def __init__(self, *, processes: int = 1) -> None:
        self._places = [_Place() for _ in range(processes)]
        self.count_at(0)

    def count_at(self, place: int) -> None:
        self._own = self._places[place]
        self._rows = {key: row for row, key in enumerate(self._own.named())}

    def add(self, key: Key, seconds: float) -> None:
        if key not in self._rows:
            if len(self._rows) == MOST_KEYS:
                return
            self._rows[key] = self._own.name(key)
        self._own.requests[self._rows[key]] += 1
        self._own.seconds[self._rows[key]] += seconds

    @property
    def requests(self) -> Counter[Key]:
        return self._sums("requests")

    @property
    def seconds(self) -> Counter[Key]:
        return self._sums("seconds")

    def __repr__(self) -> str:
        return f"Tallies({self.requests})"

    def _sums(self, column: str) -> Counter[Key]:
        sums = Counter[Key]()
        for place in self._places:
            sums.update(dict(zip(place.named(), getattr(place, column), strict=False)))
        return sums


class _Place:
    """The system gives it memory only as far as it is filled."""

    def __init__(self) -> None:
        self._used = memoryview(mmap.mmap(-1, 8)).cast("q")
        self._keys = mmap.mmap(-1, MOST_KEYS * _KEY_BYTES)
        self.requests = memoryview(mmap.mmap(-1, 8 * MOST_KEYS)).cast("q")
        self.seconds = memoryview(mmap.mmap(-1, 8 * MOST_KEYS)).cast("d")

    def name(self, key: Key) -> int:
        """Gives the new row, which the others see only once it has its name."""
        row = self._used[0]
        self._keys[row * _KEY_BYTES : (row + 1) * _KEY_BYTES] = json.dumps(key).encode().ljust(_KEY_BYTES)
        self._used[0] = row + 1
        return row

    def named(self) -> list[Key]:
        starts = range(0, self._used[0] * _KEY_BYTES, _KEY_BYTES)
        return [tuple(json.loads(self._keys[start : start + _KEY_BYTES])) for start in starts]

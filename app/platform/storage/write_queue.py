"""SQLite's writers take turns in the order in which they came, across threads and processes.

Left to itself, SQLite lets a waiting writer ask ever more rarely, and a customer would lose each time to a run that
begins its next step at once. The queue only orders the writers: it is SQLite's own lock that keeps them apart.

A writer's ticket is the instant at which it came. It locks the byte at that offset of an empty file, and has its turn
once it can lock all bytes before it. The system takes back the locks of a process that dies.
"""

import logging
import os
import sys
import threading
import time
import weakref
from collections import deque
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

log = logging.getLogger(__name__)

SPANS_PROCESSES = sys.platform != "win32"
POLL_SECONDS = 0.001
# A process that was suspended while it waited keeps its ticket, so an older one holds up nobody.
OVERTAKE_AFTER_SECONDS = 5


class WriteQueue:
    def __init__(self, database: Path | None) -> None:
        self._database = database
        self._file: int | None = None
        self._guard = threading.Lock()
        # The system's locks are the whole process's, so its threads line up here. The first one asks the file.
        self._threads: deque[tuple[int, threading.Lock]] = deque()
        self._last_ticket = 0

    def join(self, timeout: float) -> int | None:
        """Waits for the caller's turn, and gives the ticket to `leave` with. None if it did not come in time."""
        overtake_at = time.monotonic() + min(timeout, OVERTAKE_AFTER_SECONDS)
        called = threading.Lock()
        with self._guard:
            self._open()
            ticket = self._last_ticket = max(time.monotonic_ns(), self._last_ticket + 1)
            if self._threads:
                called.acquire()
            is_first = not self._threads and self._is_next(ticket)
            if not is_first:
                self._lock(ticket, ticket)
            self._threads.append((ticket, called))
        try:
            if not called.acquire(timeout=timeout):
                self.leave(ticket)
                return None
            while not (is_first or self._is_next(ticket) or time.monotonic() > overtake_at):
                time.sleep(POLL_SECONDS)
        except BaseException:
            self.leave(ticket)
            raise
        return ticket

    def leave(self, ticket: int) -> None:
        with self._guard:
            place = next(place for place, each in enumerate(self._threads) if each[0] == ticket)
            del self._threads[place]
            if self._file is not None:
                first = ticket if place else 0
                fcntl.lockf(self._file, fcntl.LOCK_UN, ticket + 1 - first, first)
            if self._threads and not place:
                self._threads[0][1].release()

    def _is_next(self, ticket: int) -> bool:
        oldest_that_counts = max(time.monotonic_ns() - OVERTAKE_AFTER_SECONDS * 10**9, 0)
        return self._lock(min(oldest_that_counts, ticket), ticket)

    def _open(self) -> None:
        database, self._database = self._database, None
        if database and SPANS_PROCESSES:
            try:
                self._file = _open_beside(database)
                weakref.finalize(self, os.close, self._file)
            except OSError as error:
                log.warning("writers of other processes cannot be queued: %s", error)

    def _lock(self, first: int, last: int) -> bool:
        try:
            if self._file is not None:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, last + 1 - first, first)
        except (BlockingIOError, PermissionError):
            return False
        return True


def _open_beside(database: Path) -> int:
    """As SQLite does with its own files, so that a command run by another user does not lock the portal out."""
    status = database.stat()
    file = os.open(f"{database}-queue", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, status.st_mode & 0o777)
    own = os.fstat(file)
    if own.st_nlink == 1 and not own.st_size:
        # Only its owner may, and only root can give it away.
        with suppress(PermissionError):
            os.fchmod(file, status.st_mode & 0o777)
            os.fchown(file, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
    return file

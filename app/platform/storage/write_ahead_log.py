"""Moves SQLite's write-ahead log into the database, in a thread that nobody waits for.

SQLite would leave that to whoever commits next. The log grows as long as a backup or an audit reads, and a customer
would then wait for all of it.
"""

import logging
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

from app.platform.storage.write_queue import WriteQueue

log = logging.getLogger(__name__)

KEPT_BYTES = 8 * 2**20
LOOK_EVERY_SECONDS = 0.25
# So many pages are moved in a few hundredths of a second.
FEW_PAGES = 2000
READERS_WAIT_SECONDS = 0.05


class WriteAheadLog:
    def __init__(self, database: Path, queue: WriteQueue) -> None:
        self._database, self._queue = database, queue
        self._next_look = 0.0
        self._thread: threading.Thread | None = None

    def keep_short(self) -> None:
        """After a write, by the writer whose turn it is."""
        if time.monotonic() < self._next_look or (self._thread and self._thread.is_alive()):
            return
        self._next_look = time.monotonic() + LOOK_EVERY_SECONDS
        try:
            is_long = Path(f"{self._database}-wal").stat().st_size > KEPT_BYTES
        except OSError:
            return
        if is_long:
            thread = threading.Thread(target=self._checkpoint, daemon=True)
            thread.start()
            self._thread = thread

    def wait(self) -> None:
        if self._thread:
            self._thread.join()

    def _checkpoint(self) -> None:
        try:
            with closing(sqlite3.connect(f"{self._database.as_uri()}?mode=rw", READERS_WAIT_SECONDS, uri=True)) as db:
                db.execute("PRAGMA synchronous = FULL")
                # The second time for what was written during the first.
                for _ in range(2):
                    busy, pages, moved = db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
                # The log starts over only if nothing is added while its last pages are moved.
                if not busy and pages - moved <= FEW_PAGES and (ticket := self._queue.join(timeout=5)):
                    try:
                        db.execute("PRAGMA wal_checkpoint(RESTART)")
                    finally:
                        self._queue.leave(ticket)
        except sqlite3.Error as error:
            # The last connection to close locks the file, and moves the log itself.
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                log.exception("the write-ahead log could not be moved into the database")
        self._next_look = time.monotonic() + LOOK_EVERY_SECONDS

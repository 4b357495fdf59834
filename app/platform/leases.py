"""A lease is short, so that another process soon carries on after a kill. Work that outlasts it renews it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.platform.context import Context, Portal

log = logging.getLogger(__name__)


@contextmanager
def renewing(portal: Portal, renew: Callable[[Context], object], *, every_seconds: float) -> Iterator[None]:
    def in_a_transaction() -> None:
        try:
            with portal.transaction() as ctx:
                renew(ctx)
        except Exception:
            log.exception("a lease was not renewed")

    with heartbeat(in_a_transaction, every_seconds=every_seconds):
        yield


@contextmanager
def heartbeat(beat: Callable[[], object], *, every_seconds: float) -> Iterator[None]:
    """Calls `beat` from a thread of its own, for as long as the block lasts."""
    over = threading.Event()

    def keep() -> None:
        while not over.wait(every_seconds):
            beat()

    thread = threading.Thread(target=keep, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()

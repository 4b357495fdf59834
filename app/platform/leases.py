"""A lease is short, so that another process soon carries on after a kill. Work that outlasts it renews it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.platform.context import Context, Portal

log = logging.getLogger(__name__)


@contextmanager
def renewing(portal: Portal, renew: Callable[[Context], object], *, every_seconds: float) -> Iterator[None]:
    over = threading.Event()

    def keep() -> None:
        while not over.wait(every_seconds):
            try:
                with portal.transaction() as ctx:
                    renew(ctx)
            except Exception:
                log.exception("a lease was not renewed")

    thread = threading.Thread(target=keep, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()

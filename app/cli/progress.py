"""Shows the progress of any command on standard error: one line on a terminal, and a line at intervals in a log."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TextIO

from app.platform.progress import Stage, watched_by

TERMINAL_SECONDS, LOG_SECONDS = 0.25, 10


class Display:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._began = stream, time.monotonic()
        self._stages: tuple[Stage, ...] = ()
        self._drawn, self._lock = 0, threading.Lock()

    def follow(self, stages: tuple[Stage, ...]) -> None:
        with self._lock:
            self._stages = stages
            if not stages:
                self._erase()

    def draw(self) -> None:
        with self._lock:
            if not self._stages:
                return
            minutes, seconds = divmod(int(time.monotonic() - self._began), 60)
            line = f"[{minutes}:{seconds:02}] " + ": ".join(str(each).strip() for each in self._stages)
            if self._stream.isatty():
                line = line[: shutil.get_terminal_size().columns - 1]
                self._write(f"\r{line:{self._drawn}}\r")
                self._drawn = len(line)
            else:
                self._write(f"{line}\n")

    @contextmanager
    def out_of_the_way(self) -> Iterator[None]:
        """For printing in the middle of a stage."""
        with self._lock:
            self._erase()
            yield

    def _erase(self) -> None:
        if self._drawn:
            self._write(f"\r{'':{self._drawn}}\r")
            self._drawn = 0

    def _write(self, text: str) -> None:
        self._stream.write(text)
        self._stream.flush()


_shown: ContextVar[Display | None] = ContextVar("shown", default=None)


def out_of_the_way() -> AbstractContextManager[None]:
    return display.out_of_the_way() if (display := _shown.get()) else nullcontext()


@contextmanager
def showing_progress() -> Iterator[Display]:
    """Work that ends within the first interval prints nothing."""
    display, ended = Display(sys.stderr), threading.Event()
    interval = TERMINAL_SECONDS if sys.stderr.isatty() else LOG_SECONDS

    def keep_drawing() -> None:
        while not ended.wait(interval):
            display.draw()

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    token = _shown.set(display)
    try:
        with watched_by(display.follow):
            yield display
    finally:
        _shown.reset(token)
        ended.set()
        thread.join()
        display.follow(())

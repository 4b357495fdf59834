"""The processes of `serve --workers`. They are forks of one that has loaded all, and that only watches over them."""

import logging
import os
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NoReturn

log = logging.getLogger(__name__)

LOOK_EVERY_SECONDS = 0.1
STOP_WITHIN_SECONDS = 45
# A process that ends with an error so soon and so often in a row will never work.
STARTED_AFTER_SECONDS, MOST_FALSE_STARTS = 10, 5
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class CannotStart(Exception):
    pass


class Bell(threading.Event):
    """An event that any of the processes sets, and one thread waits for."""

    def __init__(self) -> None:
        super().__init__()
        self._heard, self._rung = os.pipe()
        os.set_blocking(self._rung, False)

    def set(self) -> None:
        # A full pipe rings loudly enough.
        with suppress(BlockingIOError):
            os.write(self._rung, b".")

    def listen(self) -> None:
        """In the process that waits."""

        def pass_on() -> None:
            while os.read(self._heard, 65536):
                threading.Event.set(self)

        threading.Thread(target=pass_on, daemon=True).start()


def supervise(parts: Mapping[str, Callable[[], None]]) -> None:
    """Keeps a process running for each part, until this one is told to stop. A part must end at SIGTERM."""
    stops: list[int] = []
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda number, _frame: stops.append(number))
    # However this process ends, the pipe is closed, and the others see that.
    lifeline = os.pipe()
    running: dict[int, tuple[str, float]] = {}
    false_starts = Counter[str]()
    try:
        while not stops:
            for name in sorted(parts.keys() - {name for name, _since in running.values()}):
                running[_fork(parts[name], lifeline)] = (name, time.monotonic())
            time.sleep(LOOK_EVERY_SECONDS)
            for name, seconds, code in _ended(running):
                false_starts[name] = false_starts[name] + 1 if code > 0 and seconds < STARTED_AFTER_SECONDS else 0
                if false_starts[name] == MOST_FALSE_STARTS:
                    raise CannotStart(f"The process '{name}' fails at each start. The log above says where.")
                if not stops:
                    log.error("a process ended and is replaced", extra={"facts": {"process": name, "code": code}})
    finally:
        os.close(lifeline[1])
        deadline = time.monotonic() + STOP_WITHIN_SECONDS
        while running:
            # Whoever presses Ctrl-C again does not want to wait.
            if time.monotonic() > deadline or signal.SIGINT in stops[1:]:
                for process in running:
                    os.kill(process, signal.SIGKILL)
            time.sleep(LOOK_EVERY_SECONDS)
            _ended(running)


def _ended(running: dict[int, tuple[str, float]]) -> list[tuple[str, float, int]]:
    """Takes them out of `running`, and gives the name, the age and the exit code of each."""
    ended = []
    for process in list(running):
        found, status = os.waitpid(process, os.WNOHANG)
        if found:
            name, since = running.pop(process)
            ended.append((name, time.monotonic() - since, os.waitstatus_to_exitcode(status)))
    return ended


def _fork(part: Callable[[], None], lifeline: tuple[int, int]) -> int:
    try:
        return os.fork() or _live(part, lifeline)
    except OSError as error:
        raise CannotStart(f"No process can be started ({error.strerror}). Try fewer --workers.") from error


def _live(part: Callable[[], None], lifeline: tuple[int, int]) -> NoReturn:
    code = 1
    try:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        os.close(lifeline[1])
        threading.Thread(target=_end_with_parent, args=(lifeline[0],), daemon=True).start()
        part()
        code = 0
    except KeyboardInterrupt:
        code = 0
    except BaseException:
        log.exception("a process failed")
    finally:
        os._exit(code)


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(STOP_WITHIN_SECONDS)
    os._exit(1)

"""Keeps a process that runs for weeks small. Of the C libraries, only GNU's needs to be told."""

import ctypes
import gc
import platform
import sys
import threading
import time
from functools import cache
from itertools import count

_M_ARENA_MAX = -8
ARENAS = 2
# A collection stops the process for about a tenth of a second.
GIVE_BACK_EVERY_SECONDS, TURNS_FOR_A_COLLECTION = 30, 4


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_between_threads() -> None:
    """Before threads start. Each would otherwise keep for itself the most that it has ever needed."""
    if glibc := _glibc():
        glibc.mallopt(_M_ARENA_MAX, ARENAS)


def leave_out_unused_modules() -> None:
    """httpx's command line and Mako's coloured error pages would load rich and Pygments. Both libraries do without."""
    for name in ("httpx._main", "mako.ext.pygmentplugin"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def give_back() -> None:
    """What a photo, an import, an audit or a backup has freed."""
    if glibc := _glibc():
        glibc.malloc_trim(0)


def keep_tidy() -> None:
    """In each process that stays, also in one that only serves pages."""
    threading.Thread(target=_tidy, daemon=True).start()


def _tidy() -> None:
    for turn in count(1):
        time.sleep(GIVE_BACK_EVERY_SECONDS)
        # Python looks for old cycles by their count, so a few that hold an upload could stay for days.
        if turn % TURNS_FOR_A_COLLECTION == 0 and gc.isenabled():
            gc.collect()
        give_back()

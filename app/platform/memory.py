"""Keeps a process that runs for weeks small. Only the GNU C library needs to be told."""

import ctypes
import platform
from functools import cache

_M_ARENA_MAX = -8
ARENAS = 2


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_between_threads() -> None:
    """Before threads start. Each would otherwise keep for itself the most that it has ever needed."""
    if glibc := _glibc():
        glibc.mallopt(_M_ARENA_MAX, ARENAS)


def give_back() -> None:
    """What an import, an audit or a backup has freed."""
    if glibc := _glibc():
        glibc.malloc_trim(0)
